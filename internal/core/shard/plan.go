package shard

import (
	"slices"

	"github.com/spyglass/spyglass/sparse"
)

// With several outputs a pass can read a column in three ways. These are their costs, in
// cycles of a recent processor.
const (
	// Once for each output: by entry, by entry of a column that has one in every row, and by call.
	entryCost, fullEntryCost, callCost = 1.5, 0.4, 30
	// Once for all outputs, against a sparse.Wide: by entry, and by entry and instruction.
	// The pass as a whole pays transposeCost for each row and output.
	wideEntryCost, wideVectorCost, transposeCost = 1.5, 1.5, 1.5
	// Through a sparse.Panel: by row to make it, by entry of a column that lacks some
	// rows, and by instruction to use it.
	panelRowCost, panelEntryCost, panelVectorCost = 0.2, 2, 0.8
)

// costs holds those of reading one column in each way.
type costs struct{ single, wide, panel float64 }

// costsOf returns them for a column with that many entries, of which n outputs are wanted.
func (s *Shard) costsOf(entries, n int) costs { return s.costsAmong(entries, n, s.Problem.Outputs) }

// costsAmong is costsOf for that many outputs in all.
func (s *Shard) costsAmong(entries, n, outputs int) costs {
	size, rows, lanes := float64(entries), float64(len(s.Target)), sparse.Lanes()
	c := costs{
		single: float64(n) * (entryCost*size + callCost),
		wide:   size*(wideEntryCost+wideVectorCost*float64((outputs+lanes-1)/lanes)) + callCost + float64(outputs),
		panel:  rows*(panelRowCost+panelVectorCost*float64(n)/float64(lanes)) + panelEntryCost*size,
	}
	if size == rows {
		c.single = float64(n) * (fullEntryCost*size + callCost)
		c.panel -= panelEntryCost * size
	}
	return c
}

// plan sorts the features' coordinates in a list by the cheapest way to read their columns,
// for a problem with several outputs. It does not change once made.
type plan struct {
	// uses holds those of the next three, one after another.
	uses   []use
	single bundle
	wide   []use
	panels []bundle // of up to sparse.PanelColumns uses each
	// work is that of reading every coordinate's column once.
	work int64
}

// use is a column, and the coordinates of it that are in the list.
type use struct {
	column
	terms []term
}

// term is a coordinate: its place in the list, and its output.
type term struct{ place, output int32 }

// bundle is some uses, with their terms sorted by output so that one vector at a time is in the cache.
type bundle struct {
	uses []use
	// Those of output k are from start[k] up to start[k+1] in the other two.
	start, use, place []int32
}

// eachPlan calls do with plans that together cover the list. A plan's places count from first.
func (s *Shard) eachPlan(local []Local, do func(p *plan, first int)) {
	if kept := s.keptFor(local); kept != nil {
		do(kept.plan, 0)
		return
	}
	for first, size := 0, s.listSize(); first < len(local); first += size {
		do(s.newPlan(local[first:min(first+size, len(local))], nil), first)
	}
}

// newPlan leaves out the places where x, if it is not nil, is zero.
func (s *Shard) newPlan(local []Local, x []float64) *plan {
	uses, p := s.usesOf(local, x), new(plan)
	savings := 0.0
	for _, u := range uses {
		c := s.costsOf(u.entries.Len(), len(u.terms))
		savings += max(min(c.single, c.panel)-c.wide, 0)
		p.work += int64(u.entries.Len() * len(u.terms))
	}
	anyWide := savings > transposeCost*float64(len(s.Target)*s.Problem.Outputs)
	var wide, inPanels []use
	single := uses[:0]
	for _, u := range uses {
		switch c := s.costsOf(u.entries.Len(), len(u.terms)); {
		case anyWide && c.wide < min(c.single, c.panel):
			wide = append(wide, u)
		case c.panel < c.single:
			inPanels = append(inPanels, u)
		default:
			single = append(single, u)
		}
	}
	p.uses = append(append(single, wide...), inPanels...)
	p.single, p.wide = newBundle(p.uses[:len(single)], s.Problem.Outputs), p.uses[len(single):][:len(wide)]
	for uses := range slices.Chunk(p.uses[len(single)+len(wide):], sparse.PanelColumns) {
		p.panels = append(p.panels, newBundle(uses, s.Problem.Outputs))
	}
	return p
}

// usesOf groups the features' coordinates in the list by column. It leaves out the places where x, if it is not nil, is zero.
func (s *Shard) usesOf(local []Local, x []float64) (uses []use) {
	terms := make([]term, 0, len(local)) // it never moves, since the uses point into it
	var first, last Local                // the first coordinate of the last use's column, and the last in that use
	from := 0
	for k, at := range local {
		if !s.isFeature(at) || x != nil && x[k] == 0 {
			continue
		}
		if uses == nil || at <= last || at >= first+Local(s.Problem.Outputs) {
			c, output := s.Split(at)
			entries, centre, scale := s.Column(c)
			uses = append(uses, use{column: column{entries, centre, scale}})
			first, from = at-Local(output), len(terms)
		}
		terms = append(terms, term{int32(k), int32(at - first)})
		uses[len(uses)-1].terms, last = terms[from:], at
	}
	return uses
}

func newBundle(uses []use, outputs int) bundle {
	b := bundle{uses: uses, start: make([]int32, outputs+1)}
	for _, u := range uses {
		for _, t := range u.terms {
			b.start[t.output+1]++
		}
	}
	for k := range outputs {
		b.start[k+1] += b.start[k]
	}
	b.use, b.place = make([]int32, b.start[outputs]), make([]int32, b.start[outputs])
	next := slices.Clone(b.start)
	for k, u := range uses {
		for _, t := range u.terms {
			b.use[next[t.output]], b.place[next[t.output]] = int32(k), t.place
			next[t.output]++
		}
	}
	return b
}

// span returns where an output's terms are.
func (b *bundle) span(output int) (from, to int) { return int(b.start[output]), int(b.start[output+1]) }
