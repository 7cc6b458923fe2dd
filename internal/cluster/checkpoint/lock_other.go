//go:build !unix || aix || solaris

package checkpoint

import (
	"errors"
	"os"
)

// tryLock takes no lock, because this system lacks flock.
func tryLock(*os.File) error { return errors.ErrUnsupported }
