package conformance

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// A transcript is a version of the protocol as tags and readers in the field speak it. It never changes.
type transcript struct {
	path  string
	form  protocol.Form
	story func(b *bench, chapter func(string))
}

var transcripts = []transcript{
	{"testdata/v1.transcript", protocol.FirstForm, story},
	{"testdata/v2.transcript", protocol.ExpressForm, func(b *bench, chapter func(string)) {
		story(b, chapter)
		sequel(b, chapter)
	}},
}

var record = flag.String("record", "", "write the transcript of this release to a new `file`")

// story uses every operation and every built-in method of version 1. It tells chapter what comes next.
func story(b *bench, chapter func(string)) {
	chapter("take")
	b.ok(b.take(alice))
	chapter("grant and accept")
	b.admit(bob, protocol.RightInstall)
	chapter("a stranger")
	b.shutOut(mallory.member())
	chapter("install")
	b.ok(install(b.open(bob.member()), bob, purse))
	b.ok(install(b.open(alice.owner()), alice, large))

	chapter("a delegated one-time call, its repeat and its refusal")
	pay := purse.call(alice, "pay", protocol.Terms{Serial: 3, Flags: protocol.Once | protocol.Delegable | protocol.Bound}, "amount=30")
	pay.Token = delegate(pay.Token, alice, bob, noon+1)
	for _, repeat := range []bool{false, true} {
		r := must(b.run(bob.member(), named("receipt", pay)))
		b.equal([]any{purse.show("pay", r), r.Repeat}, []any{`{"balance":70}`, repeat})
	}
	b.refused(errOf(b.run(bob.member(), pay)), protocol.Spent)
	chapter("long arguments and a long result")
	page := strings.Repeat("p", 258)
	b.returns(`{}`, large, "fill", "page="+page)
	b.returns(fmt.Sprintf(`{"page":%q,"lines":[]}`, page), large, "read")

	chapter("the other built-in methods")
	b.ok(b.manage(purse, protocol.Identify, nil))
	b.ok(b.manage(purse, protocol.Revoke, revoked(1)))
	b.refused(b.read(lasting), protocol.Revoked)
	b.ok(b.manage(purse, protocol.Update, load("purse2").image(true)))
	b.ok(b.manage(purse, protocol.Rekey, bought.keys.Bytes()))
	b.ok(b.manage(bought, protocol.Delete, nil))

	chapter("the owner, in a new epoch")
	s := b.open(alice.ring(protocol.OwnerEntry, 1, 2))
	b.ok(s.PutMember(b.entry(alice.ring(protocol.AnyEntry, 1, 2), s.ID)))
	done, _, err := s.Reencrypt()
	capacity, _, _ := s.Info()
	b.equal([]any{done, err, capacity, len(must(s.Objects()))}, []any{3, nil, protocol.DefaultCapacity(), 1})
	b.ok(s.ResetClock())
	b.ok(s.Delete(large.id))
	b.ok(s.Revoke(bob.id()))

	chapter("transfer, claim and relinquish")
	b.ok(s.Transfer(sale.id(), b.entry(sale.member(), s.ID)))
	b.ok(b.own(sale.member(), carol))
	b.ok(b.as(carol.owner(), func(s *session.Session) error { return s.Relinquish(true) }))
}

// sequel uses all that version 2 added, on a tag that is unowned and empty.
func sequel(b *bench, chapter func(string)) {
	chapter("take, and install with revisions")
	b.ok(b.take(alice))
	for _, o := range []object{purse, public} {
		b.ok(errOf(b.run(alice.owner(), revised(2, manager.builtIn(alice, protocol.Install, o.installation())))))
	}
	chapter("guests")
	b.addGuests()
	b.equal(must(b.open(bob.member()).Salt()), bob.salt())
	b.equal(b.guests(alice.owner()), allGuests)
	b.ok(b.withdraw(bob, carol))

	chapter("an unconfirmed call, settled at another reader")
	b.resume(protocol.AnyEntry, bob).settling(fare("north"), window)
	b.equal(b.ride(fare("south")), "70 repeat settles")
	b.equal(b.ride(fare("north")), "70 repeat settled")
	b.equal(b.ride(fare("east")), "40")

	chapter("updates with revisions, and comparisons")
	b.refused(b.update(classOwner, 1, false, purse.image(true)), protocol.Outdated)
	b.refused(b.update(classOwner, 2, false, comparing(protocol.Uint, 5).Bytes()), protocol.Incompatible)
	b.ok(b.update(classOwner, 2, true, comparing(protocol.Uint, 5).Bytes()))
	b.ok(b.compare(protocol.StepAtLeast, protocol.Uint, 5))
	b.refused(b.compare(protocol.StepAtMost, protocol.Uint, 4), protocol.RequireFailed)
	b.ok(b.update(classOwner, 3, false, comparing(protocol.Instant, 5).Bytes()))
	b.ok(b.compare(protocol.StepAfter, protocol.Instant, 4))
	b.refused(b.compare(protocol.StepBefore, protocol.Instant, 5), protocol.RequireFailed)

	chapter("a method of an unowned tag")
	b.relinquish()
	b.equal(public.show("read", must(b.run(nobody, public.anyonesCall("read")))), `{"page":"","lines":[]}`)
}

func replay(t *testing.T, tag tagtest.Tag, vectors []tagtest.Vector) {
	for i, v := range vectors {
		if got, err := tag.Transmit(v.Values["command"]); !bytes.Equal(got, v.Values["answer"]) {
			t.Fatalf("APDU %d (%s): got %x, %v", i+1, v.Comment, got, err)
		}
	}
}

func TestTagsReplayTheTranscripts(t *testing.T) {
	kinds := []tagtest.Kind{tagtest.Mock, tagtest.Applet, tagtest.JCardSim}
	tagtest.On(t, kinds, func(t *testing.T, kind tagtest.Kind) {
		for _, tr := range transcripts {
			replay(t, blank(t, kind).tag, tagtest.Vectors(t, tr.path))
		}
	})
	replay(t, blank(t, tagtest.AppletV1).tag, tagtest.Vectors(t, transcripts[0].path))
}

// The model prices what the interpreter counts, so jCardSim checks the counts too.
func TestTheInterpreterAndJCardSimSeeTheSameWork(t *testing.T) {
	for _, tr := range transcripts {
		interpreted, simulated := blank(t, tagtest.Applet).tag.(javacard.Card), blank(t, tagtest.JCardSim).tag.(javacard.Card)
		for i, v := range tagtest.Vectors(t, tr.path) {
			work := func(card javacard.Card) string {
				must(card.Transmit(v.Values["command"]))
				stats := card.Stats()
				return fmt.Sprint(stats.Ops, stats.Stores, stats.RAM)
			}
			if got, want := work(interpreted), work(simulated); got != want {
				t.Fatalf("%s, APDU %d (%s)\ninterpreter %s\njCardSim    %s", tr.path, i+1, v.Comment, got, want)
			}
		}
	}
}

// A script is a tag that can only say what the transcript says.
type script struct {
	tagtest.Tag
	rest []tagtest.Vector
}

func (s *script) Transmit(command []byte) ([]byte, error) {
	if len(s.rest) == 0 || !bytes.Equal(command, s.rest[0].Values["command"]) {
		return nil, fmt.Errorf("%d APDUs before the transcript's end, the reader sent %x", len(s.rest), command)
	}
	answer := s.rest[0].Values["answer"]
	s.rest = s.rest[1:]
	return answer, nil
}

func TestTheReaderReplaysTheTranscripts(t *testing.T) {
	if *record != "" {
		transcripts[len(transcripts)-1].write(t, *record)
	}
	for _, tr := range transcripts {
		tag := &script{rest: tagtest.Vectors(t, tr.path)}
		b := newBench(t, tag).in(tr.form)
		tr.story(b, func(string) {})
		b.equal(len(tag.rest), 0)
	}
}

func (tr transcript) write(t *testing.T, path string) {
	b := blank(t, tagtest.Mock).in(tr.form)
	recorder, chapters := tagtest.Record(b.tag), map[int]string{}
	tr.story(b.through(recorder), func(name string) { chapters[len(recorder.Log)] = name })
	var blocks []string
	var chapter string
	for i, e := range recorder.Log {
		if name, ok := chapters[i]; ok {
			chapter = name
		}
		blocks = append(blocks, fmt.Sprintf("# %s\ncommand = %x\nanswer = %x\n", chapter, e.Command, e.Answer))
	}
	file := must(os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644))
	must(file.WriteString(strings.Join(blocks, "\n")))
	b.ok(file.Close())
}

func TestTheMockReplaysThePublishedSessions(t *testing.T) {
	for _, file := range []string{"session.txt", "express-session.txt"} {
		vectors := tagtest.Vectors(t, "../../../docs/vectors/"+file)
		var random bytes.Buffer
		for _, v := range vectors {
			random.Write(v.Values["random"])
		}
		replay(t, must(mocktag.New(protocol.DefaultCapacity(), &random)), vectors[1:])
		if random.Len() > 0 {
			t.Errorf("%s: %d random bytes were not drawn", file, random.Len())
		}
	}
}

// The fixture is a file of the first release, and must stay of use with the keys of that time.
func TestAMockTagFileOfVersion1StillWorks(t *testing.T) {
	b := newBench(t, must(mocktag.Decode(must(os.ReadFile("../../tag/mocktag/testdata/v1.tag")), tagtest.Random(block("tag")))))
	b.returns(`{"balance":70}`, purse, "read")
	b.equal(must(b.run(bob.member(), named("receipt", purse.call(bob, "pay", once(3), "amount=30")))).Repeat, true)
	b.refused(b.read(once(3)), protocol.Spent)
	b.refused(b.read(protocol.Terms{Serial: 2}), protocol.Revoked)
	b.equal(b.refused(b.at(0).read(until(1)), protocol.Expired), noon.Append(noon.Append(nil)))
	b.returns(`{"recent":["three","four"]}`, every, "note", "text=four")
	b.ok(b.accept(carol))
	b.equal(b.open(carol.member()).Rights, protocol.RightInstall)
	s := b.open(alice.owner())
	b.equal(s.ID, alice.tagID())
	b.refused(install(s, alice, large), protocol.Denied)
	b.ok(s.Try(issuer.token(alice, protocol.Install, lasting)))
}
