// Package usage marks the errors that the user can mend: bad flags and bad
// input. The programs exit with status 2 on these and with 1 on any other.
package usage

import (
	"errors"
	"fmt"
)

// Err is matched, through errors.Is, by every error that this package makes.
var Err = errors.New("bad flags or bad input")

type marked struct{ error }

func (m marked) Is(target error) bool { return target == Err }
func (m marked) Unwrap() error        { return m.error }

// Errorf is fmt.Errorf for an error of the user's making. The text should name
// the place, the cause and the remedy.
func Errorf(format string, args ...any) error {
	return marked{fmt.Errorf(format, args...)}
}
