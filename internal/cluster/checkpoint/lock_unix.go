//go:build unix && !aix && !solaris

package checkpoint

import (
	"errors"
	"fmt"
	"os"
	"syscall"
)

// tryLock locks f until it is closed, without waiting. It returns errLockHeld, or an error
// that matches errors.ErrUnsupported if the file system has no locks, or any other.
func tryLock(f *os.File) error {
	for {
		switch err := syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err {
		case syscall.EINTR:
		case syscall.EWOULDBLOCK:
			return errLockHeld
		case syscall.ENOLCK: // as from NFS without its lock service
			return fmt.Errorf("%w: %w", errors.ErrUnsupported, err)
		default:
			return err
		}
	}
}
