package memory

import (
	"io/fs"
	"os"
	"strings"
	"sync"
	"time"
)

// system is the root of the file system. A cgroup's limits take a dozen files to read and
// seldom change, so it keeps those for a while.
var system = &keptCgroups{FS: os.DirFS("/")}

type keptCgroups struct {
	fs.FS
	mutex sync.Mutex
	since time.Time
	files map[string][]byte
}

// ReadFile implements fs.ReadFileFS. A cgroup's file that cannot be read counts as empty.
func (k *keptCgroups) ReadFile(name string) ([]byte, error) {
	const keptFor = time.Second
	if !strings.Contains(name, "cgroup") {
		return fs.ReadFile(k.FS, name)
	}
	k.mutex.Lock()
	defer k.mutex.Unlock()
	if k.files == nil || time.Since(k.since) > keptFor {
		k.files, k.since = map[string][]byte{}, time.Now()
	}
	content, kept := k.files[name]
	if !kept {
		content, _ = fs.ReadFile(k.FS, name)
		k.files[name] = content
	}
	return content, nil
}
