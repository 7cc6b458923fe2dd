package problem

import (
	"cmp"
	"math"

	"github.com/spyglass/spyglass/internal/base/usage"
)

// The penalties, by the names that users give.
const (
	Lasso          = "l1"
	Group          = "group"
	TotalVariation = "tv"
)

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
	// Factors multiplies l1 for the features named.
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
	s.Loss, s.Penalty = cmp.Or(s.Loss, "logistic"), cmp.Or(s.Penalty, Lasso)
	switch s.Loss {
	case "huber":
		s.HuberDelta = cmp.Or(s.HuberDelta, 1)
	case "quantile":
		s.Quantile = cmp.Or(s.Quantile, 0.5)
	}
	return s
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
	task, err := TaskOf(s.Loss)
	if err != nil {
		return err
	}
	grouped := s.GroupSize != 0 || s.Groups != nil
	switch {
	case s.Penalty != Lasso && s.Penalty != Group && s.Penalty != TotalVariation:
		return usage.Errorf("unknown penalty %q; choose from l1, group, tv", s.Penalty)
	case s.Loss != "huber" && s.HuberDelta != 0:
		return usage.Errorf("--huber-delta has no effect on the %s loss; add --loss huber or drop it", s.Loss)
	case s.Loss == "huber" && (!(s.HuberDelta > 0) || math.IsInf(s.HuberDelta, 1)):
		return usage.Errorf("--huber-delta is %v; give a finite number above zero", s.HuberDelta)
	case s.Loss != "quantile" && s.Quantile != 0:
		return usage.Errorf("--quantile has no effect on the %s loss; add --loss quantile or drop it", s.Loss)
	case s.Loss == "quantile" && !(s.Quantile > 0 && s.Quantile < 1):
		return usage.Errorf("--quantile is %v; give a number between 0 and 1", s.Quantile)
	case grouped && s.Penalty != Group:
		return usage.Errorf("groups have no effect on the %s penalty; add --penalty group or drop them", s.Penalty)
	case s.GroupSize < 0 || s.GroupSize > maxGroupSize:
		return usage.Errorf("--group-size is %d; give a number from 1 to %d", s.GroupSize, maxGroupSize)
	case s.GroupSize != 0 && s.Groups != nil:
		return usage.Errorf("--group-size and --groups both define the groups; give one of them")
	case s.Penalty == Group && !grouped && s.Loss != "multinomial":
		return usage.Errorf("--penalty group needs its groups; add --group-size K or --groups FILE")
	case s.Penalty == TotalVariation && (s.NonNegative || s.Factors != nil):
		return usage.Errorf("--penalty tv takes neither --non-negative nor --penalty-factors; drop them or use --penalty l1")
	case s.Features < 0 || s.Features > math.MaxUint32:
		return usage.Errorf("--features is %d; give a number from 1 to %d", s.Features, uint32(math.MaxUint32))
	case (s.Balanced || s.ClassWeight != nil) && task == regression:
		return usage.Errorf("--class-weight needs classes, and the %s loss has none; weight the rows instead", s.Loss)
	}
	for feature, factor := range s.Factors {
		if CheckAmount("", factor) != nil {
			return usage.Errorf("feature %q has penalty factor %v; give a finite number, zero or more", feature, factor)
		}
	}
	for label, weight := range s.ClassWeight {
		if CheckAmount("", weight) != nil || weight == 0 {
			return usage.Errorf("--class-weight gives label %q the weight %v; give a finite number above zero", label, weight)
		}
	}
	return CheckAmount("--l2", s.L2)
}
