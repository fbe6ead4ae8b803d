package cost_test

import (
	"fmt"
	"os"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/capvm"
	"github.com/rfidctl/rfidctl/internal/testkit/cost"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
	"github.com/rfidctl/rfidctl/tagapplet"
)

// namedApplet returns the shipped applet, with its methods' names if `make cap` has left them.
func namedApplet(t *testing.T) *capvm.Program {
	t.Helper()
	applet, err := capvm.Load(tagapplet.CAP())
	check(t, err)
	debugCAP, _ := os.ReadFile("../../../tagapplet/target/rfidctl-tag-debug.cap") // NameMethods refuses an empty one
	if err := applet.NameMethods(debugCAP); err != nil {
		t.Log("the methods have no names until `make cap` is run")
	}
	return applet
}

// The conformance suite's TestBudgets checks the largest transaction, since it makes every change.
func TestTheAppletKeepsItsLimits(t *testing.T) {
	applet := namedApplet(t)
	stack, err := applet.WorstStack()
	check(t, err)
	t.Log("deepest:", stack.Deepest)
	t.Log("largest:", stack.Largest)
	largest := protocol.Capacity{Domains: protocol.MaxDomains, Objects: protocol.MaxObjects, ObjectSize: protocol.MaxObjectSize}

	for _, use := range []struct {
		what       string
		got, limit int
	}{
		{"frames", len(stack.Deepest), javacard.MaxFrames},
		{"bytes of stack", stack.Largest.Bytes(), javacard.MaxStack},
		{"bytes of RAM", tagtest.Applet.Card(t, [16]byte{}, largest).Stats().RAM, javacard.MaxRAM},
		{"bytes in the load file", applet.LoadFileSize(), javacard.MaxLoadFile},
	} {
		t.Logf("%d %s, of %d", use.got, use.what, use.limit)
		if use.got > use.limit {
			t.Errorf("too many %s", use.what)
		}
	}
}

// `make profile` shows what this test prints.
func TestGateTapProfile(t *testing.T) {
	stats, traffic := gateTap(t, namedApplet(t), expressTap)
	fmt.Fprint(t.Output(), cost.J3R180.Report(stats, traffic))
	fmt.Fprintf(t.Output(), "\n%s, modelled: %v\n", cost.J3H145.Name, cost.J3H145.Price(stats, traffic))
	if len(stats.Methods) == 0 {
		t.Error("the profile is empty")
	}
}
