package job

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// This file warns of data that a logistic or multinomial model separates without a
// penalty. The objective then has an infimum, but no finite minimiser.

const (
	// maxNamed features are named in a warning.
	maxNamed         = 3
	separationRemedy = "the size of their weights means nothing, so add Options.L2, or an Options.L1 that reaches them"
)

// canSeparate reports whether the problem is of a kind that may have no finite optimum.
func (m *Master) canSeparate() bool {
	return m.config.Spec.LossTraits().Link == loss.Logit && m.config.Spec.L2 == 0
}

// signsWanted returns the features whose signs must be looked at.
func (m *Master) signsWanted() wire.Signs {
	switch {
	case !m.canSeparate():
		return wire.NoSigns
	case m.unpenalised():
		return wire.AllSigns
	case len(m.problem.Unpenalised()) > 0:
		return wire.UnpenalisedSigns
	}
	return wire.NoSigns
}

// warnOfPerfectPredictors warns of features whose coefficient helps some rows, and hurts none, however far it goes.
func (m *Master) warnOfPerfectPredictors(replies []*wire.Bound) {
	var helps, hurts []space.Coordinate
	for _, reply := range replies {
		helps, hurts = space.Merge(helps, reply.Helps), space.Merge(hurts, reply.Hurts)
	}
	var positions []space.Position
	for _, c := range space.Merge(helps, hurts) {
		_, rises := slices.BinarySearch(helps, c)
		_, falls := slices.BinarySearch(hurts, c)
		if position, _ := m.problem.Split(c); !falls || !rises && !m.config.Spec.NonNegative {
			positions = append(positions, position)
		}
	}
	positions = slices.Compact(positions)
	m.namedSeparators = len(positions) > 0
	if !m.namedSeparators {
		return
	}
	var names []string
	for _, position := range positions[:min(len(positions), maxNamed)] {
		names = append(names, m.featureName(position))
	}
	list := strings.Join(names, ", ")
	if len(positions) > maxNamed {
		list += fmt.Sprintf(" and %d more", len(positions)-maxNamed)
	}
	m.Warn(fmt.Sprintf("no finite optimum exists, since some features without a penalty predict a class perfectly, namely %s; %s", list, separationRemedy))
}

// warnIfSeparated follows a solve on all the rows that has converged.
func (m *Master) warnIfSeparated(s *solve) {
	if !m.canSeparate() {
		return
	}
	// One misclassified row of average weight would cost more than this.
	p, best := s.problem, s.run.Best
	separable := p.MaySeparate() && best.Objective < math.Ln2/float64(m.schema.Rows)/10 && (p.L1 == 0 || best.Gap >= best.Objective)
	switch {
	case separable:
		m.warnf("no finite optimum exists, since the features separate the classes perfectly; %s", separationRemedy)
	case s.run.Separated && !m.namedSeparators:
		m.warnf("no finite optimum exists, since a combination of features without a penalty predicts some rows perfectly; %s", separationRemedy)
	}
}
