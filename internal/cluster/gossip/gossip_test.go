package gossip_test

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/cluster/credentials"
	"github.com/spyglass/spyglass/internal/cluster/gossip"
	"github.com/spyglass/spyglass/internal/cluster/network"
)

// member is a member on a free loopback port, which leaves when the test ends if not before.
type member struct {
	*gossip.Member
	leave func()
}

// start makes the test's name the job's, unless c has one.
func start(t *testing.T, c gossip.Config, seeds ...member) member {
	t.Helper()
	c.Job = cmp.Or(c.Job, t.Name())
	c.Listen = "127.0.0.1:0"
	for _, seed := range seeds {
		c.Seeds = append(c.Seeds, seed.Address())
	}
	m, err := gossip.Start(c)
	if err != nil {
		t.Fatal(err)
	}
	go m.Mux.Serve()
	leave := sync.OnceFunc(m.Close)
	t.Cleanup(leave)
	return member{m, leave}
}

// eventually waits for the claim to hold. Its deadline only ends a test that is stuck.
func eventually(t *testing.T, claim string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("it never came true that %s", claim)
		}
	}
}

func (m member) knowsMasters(masters ...member) func() bool {
	return func() bool {
		return slices.EqualFunc(m.Masters(), masters, func(address string, master member) bool { return address == master.Address() })
	}
}

func TestMembersFindTheMasterThroughAnySeed(t *testing.T) {
	t.Parallel()
	master := start(t, gossip.Config{Name: "master", Master: true})
	first := start(t, gossip.Config{Name: "first"}, master)
	eventually(t, "the first worker knows the master", first.knowsMasters(master))
	second := start(t, gossip.Config{Name: "second"}, first)
	eventually(t, "the second worker knows the master", second.knowsMasters(master))
	eventually(t, "the master knows both workers", func() bool { return master.Size() == 3 })
}

func TestAMasterThatJoinsLaterIsFoundAndListedFirst(t *testing.T) {
	t.Parallel()
	worker := start(t, gossip.Config{Name: "worker"})
	if masters, err := worker.Masters(), worker.WhyNoMaster(); len(masters) != 0 || !strings.Contains(err.Error(), "no member knows of a master") {
		t.Errorf("alone, a worker knows the masters %v, with %v", masters, err)
	}
	older := start(t, gossip.Config{Name: "older", Master: true}, worker)
	eventually(t, "the worker knows the master", worker.knowsMasters(older))
	newer := start(t, gossip.Config{Name: "newer", Master: true}, worker)
	eventually(t, "the worker knows both masters, the newer first", worker.knowsMasters(newer, older))
}

func TestTheCurrentMasterBecomesASeed(t *testing.T) {
	t.Parallel()
	master, worker := start(t, gossip.Config{Name: "master", Master: true}), start(t, gossip.Config{Name: "worker"})
	worker.SetMaster("master", master.Address())
	eventually(t, "the worker knows the master", worker.knowsMasters(master))
}

func withKey(key byte) network.Policy {
	return network.Policy{Credentials: &credentials.Set{GossipKey: bytes.Repeat([]byte{key}, 32)}}
}

func TestOtherJobsAndOtherKeysAreKeptApart(t *testing.T) {
	t.Parallel()
	master := start(t, gossip.Config{Name: "master", Master: true, Policy: withKey(1)})
	for _, c := range []gossip.Config{
		{Name: "another job", Policy: withKey(1), Job: "other"},
		{Name: "another key", Policy: withKey(2)},
		{Name: "no key"},
	} {
		outsider := start(t, c, master)
		eventually(t, "the member with "+c.Name+" has an answer", func() bool {
			return outsider.Size() > 1 || strings.Contains(outsider.WhyNoMaster().Error(), "Node.Job or Node.Credentials differ")
		})
		if outsider.Size() != 1 || master.Size() != 1 {
			t.Fatalf("the member with %s knows %d members, and the master %d", c.Name, outsider.Size(), master.Size())
		}
	}
	worker := start(t, gossip.Config{Name: "worker", Policy: withKey(1)}, master)
	eventually(t, "a member with the job's name and key knows the master", worker.knowsMasters(master))
}

func TestADepartureIsNoticed(t *testing.T) {
	t.Parallel()
	master := start(t, gossip.Config{Name: "master", Master: true})
	worker := start(t, gossip.Config{Name: "worker"}, master)
	eventually(t, "they know each other", func() bool { return master.Size() == 2 && worker.Size() == 2 })
	if worker.Dead("master") || worker.Dead("never seen") {
		t.Error("a member that has not left is thought dead")
	}
	master.leave()
	eventually(t, "the worker knows that the master has gone", func() bool { return worker.Dead("master") })
	if worker.Size() != 1 || len(worker.Masters()) != 0 {
		t.Errorf("the worker still knows %d members, and the masters %v", worker.Size(), worker.Masters())
	}
}
