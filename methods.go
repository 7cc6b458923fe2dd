package spyglass

import (
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/methods"
)

// Settings is a method with its settings. Packages spy and dave hold those of the
// distributed methods, and this one the rest. In each, the zero value has the
// defaults. Other packages cannot implement it.
type Settings interface {
	Method() (engine.Method, error)
}

// The synchronous baselines. They have no settings.
type (
	// ISTA is the proximal gradient method.
	ISTA = methods.ISTA
	// FISTA is its accelerated form, and the default under total variation.
	FISTA = methods.FISTA
	// ADMM is consensus ADMM.
	ADMM = methods.ADMM
)

// The methods that need all the rows on one machine.
type (
	// CD is proximal coordinate descent. Its field Order is that of the updates:
	// "cyclic", "shuffled" (the default), "random" or "kink-half".
	CD = methods.CD
	// APPROX is accelerated coordinate descent.
	APPROX = methods.APPROX
	// SDCA is stochastic dual coordinate ascent.
	SDCA = methods.SDCA
	// PDCD is primal-dual coordinate descent.
	PDCD = methods.PDCD
	// RPSD is randomized proximal subspace descent. Its field Sample is the fraction
	// of the subspaces drawn in an iteration (0.1), and Sampling is "fixed" (the
	// default) or "independent".
	RPSD = methods.RPSD
	// ARPSD is the adaptive form of RPSD, with the same fields.
	ARPSD = methods.ARPSD
)
