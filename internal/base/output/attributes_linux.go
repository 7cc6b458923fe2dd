package output

import (
	"bytes"
	"os"

	"golang.org/x/sys/unix"
)

// accessAttributes are the extended attributes that say who may read a file.
var accessAttributes = []string{"system.posix_acl_access", "security.selinux"}

// copyAccessAttributes gives f those of the file at path, and reports whether that worked.
func copyAccessAttributes(f *os.File, path string) bool {
	for _, name := range accessAttributes {
		var err error
		switch want := attribute(path, name); {
		case bytes.Equal(want, attribute(f.Name(), name)):
		case want == nil:
			err = unix.Fremovexattr(int(f.Fd()), name)
		default:
			err = unix.Fsetxattr(int(f.Fd()), name, want, 0)
		}
		if err != nil {
			return false
		}
	}
	return true
}

// attribute returns the value of an extended attribute, or nil if the file has none.
func attribute(path, name string) []byte {
	const maxBytes = 64 << 10 // the kernel's limit
	value := make([]byte, maxBytes)
	n, err := unix.Getxattr(path, name, value)
	if err != nil {
		return nil
	}
	return value[:n]
}
