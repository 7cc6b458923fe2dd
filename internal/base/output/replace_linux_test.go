package output

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/dev/mounttest"
)

func create(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	must(t, os.WriteFile(path, []byte(content), 0o666))
	return path
}

// wantOnly checks a file's content, and that its directory has that many entries.
func wantOnly(t *testing.T, path, content string, entries int) {
	t.Helper()
	got, _ := os.ReadFile(path)
	if all, _ := os.ReadDir(filepath.Dir(path)); string(got) != content || len(all) != entries {
		t.Errorf("%s holds %.20q, among %v; want %.20q", path, got, all, content)
	}
}

func stat(t *testing.T, path string) (s unix.Stat_t) {
	t.Helper()
	must(t, unix.Stat(path, &s))
	return s
}

func TestABindMountedFileIsWritten(t *testing.T) {
	mounttest.Isolate(t)
	for _, readOnlyDir := range []bool{false, true} {
		host, dir := create(t, t.TempDir(), "host", "the old content"), mounttest.Disk(t, 256)
		path := create(t, dir, "model", "")
		mounttest.Bind(t, host, path)
		if readOnlyDir {
			mounttest.MakeReadOnly(t, dir)
		}
		must(t, Check(path))
		for _, content := range []string{"short", strings.Repeat("longer ", 10_000), ""} {
			must(t, Write(path, text(content, nil)))
			if err := Write(path, text("half", os.ErrClosed)); !errors.Is(err, os.ErrClosed) {
				t.Errorf("a failed write gave %v", err)
			}
			wantOnly(t, host, content, 1)
			wantOnly(t, path, content, 1)
		}
	}
}

func TestAFullDiskKeepsTheEarlierFile(t *testing.T) {
	mounttest.Isolate(t)
	host := create(t, mounttest.Disk(t, 64), "host", "old")
	mounted := create(t, t.TempDir(), "model", "")
	mounttest.Bind(t, host, mounted)
	for _, path := range []string{host, mounted} {
		if err := Write(path, text(strings.Repeat("x", 1<<20), nil)); !errors.Is(err, syscall.ENOSPC) {
			t.Errorf("%s: got %v", path, err)
		}
		wantOnly(t, path, "old", 1)
	}
}

func TestHardLinksStayOneFile(t *testing.T) {
	dir := t.TempDir()
	path, link := create(t, dir, "model", "old"), filepath.Join(dir, "served")
	must(t, os.Link(path, link))
	must(t, Write(path, text("new", nil)))
	wantOnly(t, link, "new", 2)
	if err := CheckAll([]Target{{"--out", path}, {"--report", link}}); !errors.Is(err, usage.Err) {
		t.Errorf("two outputs in one file: got %v", err)
	}
}

func TestTheOwnerAndModeAreKept(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can make another user's file")
	}
	const owner, group, colleague, mode = 1234, 5678, 4321, 0o646
	dir := t.TempDir()
	must(t, errors.Join(os.Chmod(filepath.Dir(dir), 0o755), os.Chmod(dir, 0o777)))
	path := create(t, dir, "model", "old")
	must(t, errors.Join(os.Chown(path, owner, group), os.Chmod(path, mode)))
	write := func(content string, atomic bool) {
		before := stat(t, path)
		must(t, Write(path, text(content, nil)))
		wantOnly(t, path, content, 1)
		if s := stat(t, path); s.Uid != owner || s.Gid != group || s.Mode&0o7777 != mode || (s.Ino != before.Ino) != atomic {
			t.Errorf("%s: the file is now %+v", content, s)
		}
	}
	write("by root", true)

	runtime.LockOSThread() // the user is that of this thread
	must(t, unix.Setfsuid(colleague))
	defer unix.Setfsuid(0)
	write("by a user who cannot give a file away", false)
}

func TestAnAccessListIsKept(t *testing.T) {
	// The kernel's form of user::rw- user:1234:r-- group::--- mask::r-- other::---.
	const list = "\x02\x00\x00\x00" + "\x01\x00\x06\x00\xff\xff\xff\xff" + "\x02\x00\x04\x00\xd2\x04\x00\x00" +
		"\x04\x00\x00\x00\xff\xff\xff\xff" + "\x10\x00\x04\x00\xff\xff\xff\xff" + "\x20\x00\x00\x00\xff\xff\xff\xff"
	path := create(t, t.TempDir(), "model", "old")
	if err := unix.Setxattr(path, "system.posix_acl_access", []byte(list), 0); err != nil {
		t.Skipf("the file system has no access lists: %v", err)
	}
	must(t, Write(path, text("new", nil)))
	if got := attribute(path, "system.posix_acl_access"); string(got) != list {
		t.Errorf("the list is now %q", got)
	}
}

func TestTheLongestNameCanBeWritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), strings.Repeat("n", 255))
	must(t, Check(path))
	must(t, Write(path, text("new", nil)))
	wantOnly(t, path, "new", 1)
}
