package problem

import (
	"cmp"
	"maps"
	"slices"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/sparse"
)

// Block returns the run of coordinates that the penalty ties to coordinate c:
// c alone under l1, its group, or every feature under total variation.
func (p *Problem) Block(c int) (lo, hi int) {
	if c >= p.Penalised() || p.Spec.Penalty == Lasso {
		return c, c + 1
	}
	lo, hi = p.positions(c / p.Outputs)
	return lo * p.Outputs, hi * p.Outputs
}

// positions returns the run of feature positions in position's block.
func (p *Problem) positions(position int) (lo, hi int) {
	switch size := p.Spec.GroupSize; {
	case p.Spec.Penalty == TotalVariation:
		return 0, p.Features
	case size > 0:
		lo = position - position%size
		return lo, min(lo+size, p.Features)
	case position < len(p.listed):
		k, _ := slices.BinarySearch(p.groupEnd, position+1)
		if k > 0 {
			lo = p.groupEnd[k-1]
		}
		return lo, p.groupEnd[k]
	}
	return position, position + 1
}

// Factor returns what multiplies l1 in coordinate c's block; zero for an intercept.
func (p *Problem) Factor(c int) float64 {
	if c >= p.Penalised() {
		return 0
	}
	if p.factor != nil {
		first, _ := p.positions(c / p.Outputs)
		if factor, ok := p.factor[first]; ok {
			return factor
		}
	}
	return 1
}

// WorstBlock returns the largest size of a block and the smallest factor above
// zero. Together they bound any block of which nothing more is known.
func (p *Problem) WorstBlock() (size int, factor float64) {
	if p.Spec.Penalty == Lasso {
		return 1, p.minFactor
	}
	size, start := max(p.Spec.GroupSize, 1), 0
	for _, end := range p.groupEnd {
		size, start = max(size, end-start), end
	}
	return size * p.Outputs, p.minFactor
}

// WorkingSet returns the whole blocks of the given coordinates, together with every
// coordinate that l1 does not hold at zero: the intercepts, the features whose
// factor is zero, and under total variation all the rest. The heavy features
// are there too, since the certificate needs them.
func (p *Problem) WorkingSet(coordinates []int) []int {
	if p.Spec.Penalty == TotalVariation {
		return Span(0, p.Size())
	}
	var cover []int
	for _, c := range sparse.Union(coordinates, p.unpenalised, p.large, p.interceptCoordinates()) {
		if len(cover) > 0 && c <= cover[len(cover)-1] {
			continue
		}
		for lo, hi := p.Block(c); lo < hi; lo++ {
			cover = append(cover, lo)
		}
	}
	return cover
}

// lookup finds the features that a name in the flag's file stands for.
func (p *Problem) lookup(schema data.Schema, flag, name string) ([]uint32, error) {
	first, count := schema.Lookup(name)
	switch {
	case count == 0 && schema.Layout != nil:
		return nil, usage.Errorf("%s names feature %q, which the data does not have; %s; put a name with spaces or commas in double quotes", flag, name, schema.NamingHint(name))
	case count == 0:
		return nil, usage.Errorf("%s names feature %q, but the features of LIBSVM data have no names; give its index", flag, name)
	case first < p.base:
		return nil, usage.Errorf("%s names feature %q, but the data's indices start at %d; correct it", flag, name, p.base)
	case int(first-p.base)+count > p.Features:
		return nil, usage.Errorf("%s names feature %q, which is not among the data's %d features; correct it, or raise --features", flag, name, p.Features)
	}
	features := make([]uint32, count)
	for k := range features {
		features[k] = first + uint32(k)
	}
	return features, nil
}

func (p *Problem) listGroups(schema data.Schema) error {
	var features []uint32
	seen := map[uint32]bool{}
	for _, group := range p.Spec.Groups {
		for _, name := range group {
			named, err := p.lookup(schema, "--groups", name)
			if err != nil {
				return err
			}
			for _, feature := range named {
				if seen[feature] {
					return usage.Errorf("--groups names feature %q twice; groups may not overlap, so remove one", cmp.Or(schema.Name(feature), name))
				}
				seen[feature], features = true, append(features, feature)
			}
		}
		if len(group) > 0 {
			p.groupEnd = append(p.groupEnd, len(features))
		}
	}
	p.list(features)
	return nil
}

func (p *Problem) readFactors(schema data.Schema) error {
	p.minFactor = 1
	if len(p.Spec.Factors) == 0 {
		return nil
	}
	p.factor = map[int]float64{}
	for _, name := range slices.Sorted(maps.Keys(p.Spec.Factors)) {
		named, err := p.lookup(schema, "--penalty-factors", name)
		if err != nil {
			return err
		}
		factor := p.Spec.Factors[name]
		for _, feature := range named {
			lo, hi := p.positions(p.Position(feature))
			if other, ok := p.factor[lo]; ok && other != factor {
				return usage.Errorf("--penalty-factors gives feature %q the factor %v, but it, its column or its group already has %v; give each one factor", name, factor, other)
			} else if ok {
				continue
			}
			p.factor[lo] = factor
			if factor == 0 {
				p.unpenalised = append(p.unpenalised, Span(lo*p.Outputs, hi*p.Outputs)...)
			} else {
				p.minFactor = min(p.minFactor, factor)
			}
		}
	}
	p.unpenalised = sparse.Union(p.unpenalised)
	return nil
}
