//go:build !nopcsc

package doctor

import (
	"os"
	"slices"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/testkit/pcsctest"
)

// realPCSC is this machine's PC/SC, without the rest of it, which a test cannot choose.
func realPCSC() machine {
	m := fakeMachine()
	m.readers, m.connect = native.readers, native.connect
	return m
}

func TestThroughPCSCD(t *testing.T) {
	if !pcsctest.Run(t) {
		return
	}
	run := func(reader string) Report {
		o := healthy(t)
		o.Reader = reader
		return realPCSC().run(t.Context(), o)
	}
	t.Run("no card", func(t *testing.T) {
		want(t, run(""), "card=failed "+noApplet)
		r := run("no such reader")
		want(t, r, "readers=failed "+noCard)
		wantFailure(t, r, fault.NoTag, "name one of these readers")
	})
	t.Run("a private tag beside another card", func(t *testing.T) {
		tag, other := goodTag(), newCard(nil)
		pcsctest.Insert(t, pcsctest.Reader0, other)
		pcsctest.Insert(t, pcsctest.Reader1, tag)
		want(t, run(""), "card=skipped")
		tag.wantLog(t, selectApplet, greetV2, readUID, powerCycle, readUID, selectEmpty, selectGP, selectVisa, powerCycle)
		other.wantCommands(t, selectApplet)
	})
	t.Run("a traceable card without the applet", func(t *testing.T) {
		c := newCard(answers{readUID: fixedUID + "9000", selectEmpty: "9000", readCPLC: "9F7F2A" + cplc(serial) + "9000"})
		pcsctest.Insert(t, pcsctest.Reader0, c)
		want(t, run("00 00"), "applet=failed uid=warning serial=warning")
		c.wantLog(t, selectApplet, readUID, powerCycle, readUID, selectEmpty, selectGP, selectVisa,
			readCPLC, readCIN, readCINISO, readKDD, readKDDISO, powerCycle)
	})
	t.Run("a tag that leaves", func(t *testing.T) {
		tag := goodTag()
		tag.answers[readUID] = ""
		pcsctest.Insert(t, pcsctest.Reader0, tag)
		r := run("")
		want(t, r, "uid=failed serial=skipped")
		wantFailure(t, r, fault.NoTag, "hold the tag still")
	})
}

func TestWithoutTheService(t *testing.T) {
	if !pcsctest.Run(t) {
		return
	}
	check(t, os.Remove("/run/pcscd/pcscd.comm")) // the private pcscd's socket
	r := realPCSC().run(t.Context(), healthy(t))
	want(t, r, "service=failed polkit=skipped "+noReaders)
	wantFailure(t, r, fault.NoTag, "systemctl")
}

// wantCommands is wantLog for a card that nobody holds, which pcscd powers down in its own time.
func (c *fakeCard) wantCommands(t *testing.T, want ...string) {
	t.Helper()
	c.mu.Lock()
	c.log = slices.DeleteFunc(c.log, func(entry string) bool { return entry == powerCycle })
	c.mu.Unlock()
	c.wantLog(t, want...)
}
