// Package mounttest gives a test on Linux small disks and bind mounts that no other process sees.
package mounttest
