package problem

import (
	"cmp"
	"maps"
	"math"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/internal/data"
)

// maxGroupSize is far above real use. It bounds what one feature can bring into a working set.
const maxGroupSize = 1 << 20

// infiniteFactor stands for +Inf among the Factors, since JSON has no such number.
const infiniteFactor = math.MaxFloat64

// Spec is a problem as the user states it, before any data is seen. It leaves
// out l1, which changes along a path while all of this stays.
type Spec struct {
	Loss       string  `json:"loss"`
	HuberDelta float64 `json:"huber_delta,omitempty"`
	Quantile   float64 `json:"quantile,omitempty"`

	Penalty   string `json:"penalty"`
	GroupSize int    `json:"group_size,omitempty"`
	// Groups lists the features of each group, by name or index. A feature in
	// none is a group of its own.
	Groups [][]string `json:"groups,omitempty"`
	// Factors multiplies l1 for the features named. +Inf leaves a feature out.
	Factors     map[string]float64 `json:"factors,omitempty"`
	NonNegative bool               `json:"non_negative,omitempty"`
	L2          float64            `json:"l2,omitempty"`

	NoIntercept bool `json:"no_intercept,omitempty"`
	Standardize bool `json:"standardize,omitempty"`
	// Features is the number of features; zero means as many as the data has.
	Features int `json:"features,omitempty"`

	// Balanced gives every class the same total weight.
	Balanced bool `json:"balanced,omitempty"`
	// ClassWeight multiplies the weights of the rows with the labels named.
	ClassWeight map[string]float64 `json:"class_weight,omitempty"`
}

// WithDefaults fills in what the user left unsaid.
func (s Spec) WithDefaults() Spec {
	s.Loss, s.Penalty = cmp.Or(s.Loss, "logistic"), cmp.Or(s.Penalty, penalty.L1)
	switch s.Loss {
	case "huber":
		s.HuberDelta = cmp.Or(s.HuberDelta, 1)
	case "quantile":
		s.Quantile = cmp.Or(s.Quantile, 0.5)
	}
	s.Factors = maps.Clone(s.Factors)
	for feature, factor := range s.Factors {
		s.Factors[feature] = min(factor, infiniteFactor)
	}
	return s
}

func (s Spec) loss() (loss.Loss, error) {
	return loss.New(s.Loss, loss.Params{HuberDelta: s.HuberDelta, Quantile: s.Quantile})
}

// LossTraits returns those of the loss, or zeros if Check refuses its name.
func (s Spec) LossTraits() loss.Traits {
	traits, _ := loss.TraitsOf(s.WithDefaults().Loss)
	return traits
}

// PenaltyTraits returns those of the penalty, or zeros if Check refuses its name.
func (s Spec) PenaltyTraits() penalty.Traits {
	traits, _ := penalty.TraitsOf(s.WithDefaults().Penalty)
	return traits
}

// Smooth reports whether the loss has a continuous derivative.
func (s Spec) Smooth() bool {
	l, _ := s.loss()
	_, smooth := l.(loss.Smooth)
	return smooth
}

// CheckAmount refuses a value of the named flag that is negative or not finite.
func CheckAmount(flag string, value float64) error {
	if !(value >= 0) || math.IsInf(value, 1) {
		return usage.Errorf("%s is %v; give a finite number, zero or more", flag, value)
	}
	return nil
}

// Check refuses a spec that no data could make sense of.
func (s Spec) Check() error {
	l, err := s.loss()
	if err != nil {
		return err
	}
	p, err := penalty.TraitsOf(s.Penalty)
	if err != nil {
		return err
	}
	task := l.Traits().Task
	grouped := s.GroupSize != 0 || s.Groups != nil
	switch {
	case s.Loss != "huber" && s.HuberDelta != 0:
		return usage.Errorf("Options.HuberDelta has no effect on the %s loss; add Options.Loss=huber or drop it", s.Loss)
	case s.Loss == "huber" && (!(s.HuberDelta > 0) || math.IsInf(s.HuberDelta, 1)):
		return usage.Errorf("Options.HuberDelta is %v; give a finite number above zero", s.HuberDelta)
	case s.Loss != "quantile" && s.Quantile != 0:
		return usage.Errorf("Options.Quantile has no effect on the %s loss; add Options.Loss=quantile or drop it", s.Loss)
	case s.Loss == "quantile" && !(s.Quantile > 0 && s.Quantile < 1):
		return usage.Errorf("Options.Quantile is %v; give a number between 0 and 1", s.Quantile)
	case grouped && !p.TakesGroups:
		return usage.Errorf("groups have no effect on the %s penalty; add Options.Penalty=group or drop them", s.Penalty)
	case s.GroupSize < 0 || s.GroupSize > maxGroupSize:
		return usage.Errorf("Options.GroupSize is %d; give a number from 1 to %d", s.GroupSize, maxGroupSize)
	case s.GroupSize != 0 && s.Groups != nil:
		return usage.Errorf("Options.GroupSize and Lists.Groups both define the groups; give one of them")
	case p.TakesGroups && !grouped && task != data.Multiclass:
		return usage.Errorf("Options.Penalty=group needs its groups; add Options.GroupSize=K or Lists.Groups")
	case !p.Thresholds && (s.NonNegative || s.Factors != nil):
		return usage.Errorf("the %s penalty takes neither Options.NonNegative nor Lists.Factors; drop them or use Options.Penalty=l1", s.Penalty)
	case s.Features < 0 || s.Features > math.MaxUint32:
		return usage.Errorf("Options.Features is %d; give a number from 1 to %d", s.Features, uint32(math.MaxUint32))
	case (s.Balanced || s.ClassWeight != nil) && task == data.Regression:
		return usage.Errorf("Lists.ClassWeight needs classes, and the %s loss has none; weight the rows instead", s.Loss)
	}
	for feature, factor := range s.Factors {
		if !(factor >= 0) {
			return usage.Errorf("feature %q has penalty factor %v; give zero or more, or inf to leave the feature out", feature, factor)
		}
	}
	for label, weight := range s.ClassWeight {
		if CheckAmount("", weight) != nil || weight == 0 {
			return usage.Errorf("Lists.ClassWeight gives label %q the weight %v; give a finite number above zero", label, weight)
		}
	}
	return CheckAmount("Options.L2", s.L2)
}
