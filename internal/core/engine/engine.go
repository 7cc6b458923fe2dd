// Package engine says what a method is: a master and a worker that take a
// message or a timer and give messages. They hold no clock, socket, goroutine
// or global randomness, so the same code runs in fit, in sim and in a cluster.
package engine

import (
	"fmt"

	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// Master is a method's master. It acts through the Run that it was made with,
// and is called no more once that has a Status.
type Master interface {
	// Begin sends the first messages.
	Begin()
	// Receive takes a worker's reply. It returns an error, and changes nothing,
	// if the reply is not one that the worker could rightly have sent.
	Receive(worker int, m wire.Message) error
	// Conclude asks for a certificate of the current point as soon as may be:
	// the run has reached a limit, and ends with the next one.
	Conclude()
	// Point returns the current iterate.
	Point() space.Point
}

// Timer is a Master that uses Run.Wake.
type Timer interface {
	// Tick is called when Run.Now has reached Run.Wake.
	Tick()
}

// Continuer is a Master that can go on to another l1 with its state as it stands.
// When it converges it must have no message in flight.
type Continuer interface {
	// Continue is Begin for a run that converged and has since been given a new Problem.
	Continue()
}

// Worker is a method's worker. Messages reach it in the order sent, and it
// gives exactly one reply to each.
type Worker interface {
	Handle(m wire.Message) (wire.Message, error)
}

// Placement is what a worker knows of its place in the run.
type Placement struct {
	Shard int
	Seed  uint64
}

// Unexpected returns the error for a message that the receiver was not waiting for.
func Unexpected(m wire.Message) error {
	return fmt.Errorf("unexpected %s message", wire.Name(m))
}
