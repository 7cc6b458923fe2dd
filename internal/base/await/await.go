// Package await lets a caller stop waiting for work that cannot be interrupted, such as
// opening a named pipe or a long computation.
package await

import (
	"context"
	"sync"
	"time"
)

// Call returns what f does, or the cause of ctx if that ends first. f then goes on
// by itself, and its result is dropped.
func Call[T any](ctx context.Context, f func() (T, error)) (T, error) {
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		value, err := f()
		done <- result{value, err}
	}()
	select {
	case r := <-done:
		return r.value, r.err
	case <-ctx.Done():
		var none T
		return none, context.Cause(ctx)
	}
}

// Group waits for the group, but no longer than limit.
func Group(group *sync.WaitGroup, limit time.Duration) {
	done := make(chan struct{})
	go func() {
		group.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(limit):
	}
}
