package penalty

import "github.com/spyglass/spyglass/internal/core/space"

// lasso is ‖x‖₁: the group penalty on blocks of one coordinate.
type lasso struct{ euclidean }

func (lasso) Traits() Traits                                     { return Traits{Thresholds: true, Elementwise: true} }
func (lasso) Block(c space.Coordinate) (lo, hi space.Coordinate) { return c, c + 1 }
func (lasso) MaxBlockSize() int                                  { return 1 }
