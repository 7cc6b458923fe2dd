package compat

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// A shell runs one build's programs in a directory.
type shell struct {
	t     *testing.T
	build build
	dir   string
	env   []string
}

// shells returns a shell for the release and one for the checkout. They share a
// new directory that holds the release's data.
func shells(t *testing.T, release build) (old, now shell) {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(release.data)))
	return shell{t: t, build: release, dir: dir}, shell{t: t, build: checkout, dir: dir}
}

// with returns the shell with that environment, as NAME=value.
func (s shell) with(env ...string) shell {
	s.env = env
	return s
}

// output runs a command line that must succeed, and returns its standard output.
func (s shell) output(line string) string {
	s.t.Helper()
	return s.start(line).exits(0)
}

func (s shell) read(name string) string {
	s.t.Helper()
	text, err := os.ReadFile(filepath.Join(s.dir, name))
	must(s.t, err)
	return string(text)
}

// take reads a file and removes it, so that it cannot pass for the other build's.
func (s shell) take(name string) string {
	s.t.Helper()
	text := s.read(name)
	must(s.t, os.Remove(filepath.Join(s.dir, name)))
	return text
}

// master starts a master of two shards on a free port, and returns its address too.
func (s shell) master(flags string) (*process, string) {
	s.t.Helper()
	master := s.start("master --listen=127.0.0.1:0 --shards=2 --linger=0 " + flags)
	return master, master.address()
}

// address waits for a master to listen, and returns where.
func (p *process) address() string {
	p.t.Helper()
	return p.says(`listening address=(127\.0\.0\.1:\d+)\s`)
}

// workers starts a worker for each of the two shards.
func (s shell) workers(flags string) []*process {
	s.t.Helper()
	return []*process{s.worker(0, flags), s.worker(1, flags)}
}

func (s shell) worker(shard int, flags string) *process {
	s.t.Helper()
	return s.start(fmt.Sprintf("worker --shard=%d --threads=1 %s", shard, flags))
}

// train runs a job of the form "SHARDS FLAGS..." on a cluster, and returns the
// master once it has ended. The workers must end with the master's status.
func (s shell) train(job string) *process {
	s.t.Helper()
	data, flags, _ := strings.Cut(job, " ")
	master, address := s.master(flags)
	workers := s.workers("--master=" + address + " --data=" + data)
	for _, worker := range workers {
		if worker.status() != 0 && worker.status() != 3 {
			s.t.Fatalf("%s\nexited %d\n%s\n%s\n%s", worker.name, worker.status(), &worker.stderr, master.name, &master.stderr)
		}
		worker.exits(master.status())
	}
	return master
}

// run runs a command line to its end. "cluster SHARDS FLAGS..." stands for a master with its workers.
func (s shell) run(line string) *process {
	s.t.Helper()
	if job, ok := strings.CutPrefix(line, "cluster "); ok {
		return s.train(job)
	}
	p := s.start(line)
	<-p.done
	return p
}
