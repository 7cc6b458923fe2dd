package compat

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	// flagLine matches the short name, the long name and the placeholder in "  -o, --out=FILE".
	// The continuation lines of a description are indented further.
	flagLine    = regexp.MustCompile(`(?m)^ {2,6}(?:(-\w), )?(--[\w-]+)(?:=(\S+))?`)
	commandLine = regexp.MustCompile(`(?m)^  ([a-z][\w-]*)`)
	choices     = regexp.MustCompile(`^[a-z0-9-]+(\|[a-z0-9-]+)+$`)
	aliasTag    = regexp.MustCompile(`aliases:"([^"]+)"`)
	variable    = regexp.MustCompile(`\$(SPYGLASS_\w+)`)
)

// commands returns the programs and, from its --help, each command of spyglass.
func commands(s shell) []string {
	s.t.Helper()
	_, list, found := strings.Cut(s.output("spyglass --help"), "\nCommands:\n")
	if !found {
		s.t.Fatal("spyglass --help lists no commands")
	}
	all := []string{"spyglass", "master", "worker"}
	for _, match := range commandLine.FindAllStringSubmatch(list, -1) {
		all = append(all, "spyglass "+match[1])
	}
	return all
}

// flagsIn returns the flags in a --help, each with a value if it takes one.
// A flag that lists its choices comes once with each.
func flagsIn(help string) []string {
	var flags []string
	for _, match := range flagLine.FindAllStringSubmatch(help, -1) {
		short, long, placeholder := match[1], match[2], match[3]
		switch {
		case placeholder == "":
			flags = append(flags, long)
		case choices.MatchString(placeholder):
			for choice := range strings.SplitSeq(placeholder, "|") {
				flags = append(flags, long+"="+choice)
			}
		default:
			flags = append(flags, long+"=1") // a number, a time and a name alike
		}
		if short != "" && placeholder == "" {
			flags = append(flags, short)
		} else if short != "" {
			flags = append(flags, short+"1")
		}
	}
	return flags
}

// aliases returns every alias that a release declares, as a flag with and
// without a value, and as a command. They come from its source because --help omits them.
func aliases(t *testing.T, release build) []string {
	var words []string
	must(t, filepath.WalkDir(release.source, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" || strings.HasSuffix(path, "_test.go") {
			return err
		}
		text, err := os.ReadFile(path)
		for _, match := range aliasTag.FindAllStringSubmatch(string(text), -1) {
			for alias := range strings.SplitSeq(match[1], ",") {
				words = append(words, "--"+alias, "--"+alias+"=1", alias)
			}
		}
		return err
	}))
	return words
}

// accepts reports whether the command parses the words. --help keeps it from running.
func (s shell) accepts(command string, words ...string) bool {
	s.t.Helper()
	return s.start(command+" "+strings.Join(words, " ")+" --help").status() == 0
}

func TestEveryCommandAndFlagIsAccepted(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		old, _ := shells(t, release)
		aliases := aliases(t, release)
		for _, command := range commands(old) {
			t.Run(command, func(t *testing.T) {
				t.Parallel()
				old, now := shells(t, release)
				flags := flagsIn(old.output(command + " --help"))
				if !slices.Contains(flags, "--version") {
					t.Fatalf("misread the release's --help as %v", flags)
				}
				for _, alias := range aliases {
					if old.accepts(command, alias) {
						flags = append(flags, alias)
					}
				}
				now.output(command + " --help")
				if now.accepts(command, "--no-such-flag") {
					t.Fatal("--help hides an unknown flag, so this test needs another way to try flags")
				}
				for _, flag := range flags {
					if !now.accepts(command, flag) {
						t.Errorf("the checkout refuses %s %s", command, flag)
					}
				}
			})
		}
	})
}

// The --help of master and worker names each variable that is set and would be read.
func TestEveryVariableIsRead(t *testing.T) {
	forEachCase(t, []string{"master", "worker"}, func(t *testing.T, old, now shell, program string) {
		var env []string
		for _, flag := range flagsIn(old.output(program + " --help")) {
			name, value, hasValue := strings.Cut(strings.TrimLeft(flag, "-"), "=")
			if !hasValue {
				value = "true"
			}
			env = append(env, "SPYGLASS_"+strings.ToUpper(strings.ReplaceAll(name, "-", "_"))+"="+value)
		}
		read := func(s shell) set {
			names := set{}
			for _, match := range variable.FindAllStringSubmatch(s.with(env...).output(program+" --help"), -1) {
				names[match[1]] = true
			}
			return names
		}
		checkKept(t, program+"'s variables", read(old), read(now))
	})
}

func TestAClusterRunsFromTheEnvironment(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		train := func(s shell) summary {
			// The command line wins over SPYGLASS_L2, and the empty variable counts as unset.
			master := s.with("SPYGLASS_SHARDS=1", "SPYGLASS_LINGER=0", "SPYGLASS_JSON=true", "SPYGLASS_L1_FRAC=0.2", "SPYGLASS_LOSS=squared",
				"SPYGLASS_TARGET=price", "SPYGLASS_IGNORE=noise,sold", "SPYGLASS_L2=5", "SPYGLASS_TOL=").start("master --listen=127.0.0.1:0 --l2=0.1")
			s.with("SPYGLASS_MASTER="+master.address(), "SPYGLASS_SHARD=0", "SPYGLASS_DATA=homes.csv").output("worker")
			return decode[summary](t, master.exits(0))
		}
		old, now := shells(t, release)
		checkSameSolution(t, train(old), train(now), defaultTol)
	})
}
