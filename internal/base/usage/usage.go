// Package usage marks the errors that the user can fix: bad options and bad
// input. The programs exit with status 2 on these and with 1 on any other.
//
// Outside internal/cli a message names an option as a Go program sets it, by its
// struct and field, and gives a value after an equals sign: "use
// Options.Method=fista". The programs rewrite those as flags: "use --method fista".
package usage

import (
	"errors"
	"fmt"
)

// Err is matched, through errors.Is, by every error that this package makes.
var Err = errors.New("bad options or bad input")

type marked struct{ error }

func (m marked) Is(target error) bool { return target == Err }
func (m marked) Unwrap() error        { return m.error }

// Errorf is fmt.Errorf for an error of the user's making. The text should name
// the place, the cause and the remedy.
func Errorf(format string, args ...any) error {
	return marked{fmt.Errorf(format, args...)}
}
