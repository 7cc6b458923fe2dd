package shard

import "github.com/spyglass/spyglass/internal/core/space"

// Signs looks at the entries of a classification problem before any scaling. Of
// the given coordinates it returns those whose rise helps to classify some row
// rightly, and those whose rise hurts some row.
func (s *Shard) Signs(local []Local) (helps, hurts []space.Coordinate) {
	for _, at := range local {
		c, output := s.Split(at)
		if at == Absent || c == s.features {
			continue
		}
		if s.Problem.Outputs == 1 {
			output = 1 // the score is that of the second class
		}
		entries := s.entries(c)
		helped, hurt := false, false
		for e := 0; e < entries.Len() && !(helped && hurt); e++ {
			i, value := entries.Rows()[e], entries.Value(e)
			if s.given[i] == 0 || value == 0 {
				continue
			}
			positive := value > 0
			if positive == (s.Problem.Class(s.Target[i]) == output) {
				helped = true
			} else {
				hurt = true
			}
		}
		if helped {
			helps = append(helps, s.Coordinate(at))
		}
		if hurt {
			hurts = append(hurts, s.Coordinate(at))
		}
	}
	return helps, hurts
}
