package program

import (
	"io"
	"os/exec"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

func TestAShellReadsQuotedWordsBack(t *testing.T) {
	words := []string{"plain", "--l1=1e-3", "", "a b", "it's", `"\`, "<script>", "$HOME", "`a`", "*", "~", "#", "{a,b}", "a;b", "!", "données", "a\nb'\\", "\xff1", "\u202e"}
	script := `printf '%s\0'`
	for _, word := range words {
		script += " " + quote(word)
	}
	out, err := exec.Command("bash", "-c", script).Output()
	if want := strings.Join(words, "\x00") + "\x00"; err != nil || string(out) != want {
		t.Errorf("%s printed %q (%v), want %q", script, out, err, want)
	}
}

type echoCommand struct {
	Shards, Seed int
	Out          string
	command      string
}

func (c *echoCommand) Run(s Streams) error {
	c.command = s.Command()
	return nil
}

func TestCommandHasTheFlagsFromTheEnvironment(t *testing.T) {
	t.Setenv("SPYGLASS_SHARDS", "4")
	t.Setenv("SPYGLASS_OTHER", "unrelated")
	c := new(echoCommand)
	Run("master", "", c, []string{"--out", "my model"}, Streams{Out: io.Discard, Err: io.Discard}, kong.DefaultEnvars("SPYGLASS"))
	if want := "SPYGLASS_SHARDS=4 master --out 'my model'"; c.command != want {
		t.Errorf("got %q, want %q", c.command, want)
	}
}
