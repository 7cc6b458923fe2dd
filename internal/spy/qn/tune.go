package qn

import (
	"fmt"
	"os"
	"strconv"
)

func env(name string, d float64) float64 {
	if v, err := strconv.ParseFloat(os.Getenv("Q_"+name), 64); err == nil {
		return v
	}
	return d
}

var T = struct {
	keep, cosine, sigmaScale, sigmaMix, solveTol, memory, etaX, etaG, fall, near, margin, grow, least, allow, own, res, debug, a, b, c, d float64
	newton, evals, rebuilds                                                                                                               int
}{keep: env("keep", 0.1), cosine: env("cosine", 1e-4), sigmaScale: env("ss", 1), sigmaMix: env("mix", 1), solveTol: env("stol", 1e-3), memory: env("mem", 10),
	etaX: env("ex", 0.02), etaG: env("eg", 0.01), fall: env("fall", 0.1), near: env("near", 0.7), margin: env("margin", 0.25), grow: env("grow", 2), least: env("least", 200),
	allow: env("allow", 0.5), own: env("own", 5), res: env("res", 1), debug: env("debug", 0), a: env("a", 0), b: env("b", 8), c: env("c", 0.6), d: env("d", 0)}

func debugf(level float64, f string, a ...any) {
	if T.debug >= level {
		fmt.Fprintf(os.Stderr, f+"\n", a...)
	}
}
