package program

import (
	"os"
	"runtime/debug"
)

// abortOnCrash makes a panic, or running out of memory, end the process by SIGABRT. Go's
// own status for those is 2, which a supervisor would take for bad input and not retry.
//
// Linux drops that signal for process 1, and the status is then 2 after all. So the
// manifests in deploy/ run an init process in each container.
func abortOnCrash() {
	// A core file would be as large as the data, and would hold it. GOTRACEBACK=crash asks for one.
	if os.Getenv("GOTRACEBACK") != "crash" {
		forbidCoreFile()
	}
	debug.SetTraceback("crash")
}
