//go:build unix && !linux

package output

import "os"

func copyAccessAttributes(*os.File, string) bool { return true }
