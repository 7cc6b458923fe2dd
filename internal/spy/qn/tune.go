package qn

import (
	"fmt"
	"os"
)

var T = map[string]float64{"keep": 0.1, "cosine": 1e-4, "sigmaScale": 1, "sigmaMix": 1, "solveTol": 1e-3, "memory": 16, "conj": 2,
	"etaX": 0.02, "etaG": 0.01, "fall": 0.1, "near": 0.7, "margin": 0.25, "grow": 2, "least": 200,
	"allow": 0.5, "own": 5, "res": 0.7, "b": 8, "c": 0.75, "rough": 0.01, "fine": 1e-5, "level": 0.9, "cut": 8, "hold1": 4, "hold2": 20, "hold3": 4, "slow": 4, "absent": 0.3, "a": 1, "smooth": 0.7, "asym": 0.15, "left": 0.02, "fixs": 1}

func debugf(level float64, f string, a ...any) {
	if T["debug"] >= level {
		fmt.Fprintf(os.Stderr, f+"\n", a...)
	}
}
