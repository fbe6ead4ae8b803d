package conformance

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
	"github.com/rfidctl/rfidctl/internal/testkit/soak"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

var (
	sequences = flag.Int("twins", soak.Pick(usualSequences, 2000), "how many sequences TestTwins plays")
	firstSeed = flag.Int("twins.from", 0, "the seed of its first sequence")
)

const (
	usualSequences = 60   // enough to reach every goal
	sequenceLength = 1500 // APDUs
)

// A twin is a mock tag with its randomness, so that it can be copied.
type twin struct {
	*mocktag.Tag
	random *javacard.Keystream
}

// copy returns the same tag after a power loss.
func (m *twin) copy() *twin {
	random := m.random.Clone()
	return &twin{must(mocktag.Decode(m.Encode(), random)), random}
}

// twins sends every APDU to the applet and to the mock. Now and then the applet loses power during
// a write. From then on it may be either of two mocks, the one that ran the APDU or the one that did
// not, until an answer tells them apart.
type twins struct {
	t      *testing.T
	dice   dice
	applet javacard.Card
	mocks  []*twin
	tally  tally
	sent   int
}

func newTwins(t *testing.T, kind tagtest.Kind, d dice, capacity protocol.Capacity, counts tally) *twins {
	seed := [16]byte(d.bytes(16))
	random := javacard.NewKeystream(seed)
	mock := &twin{must(mocktag.New(capacity, random)), random}
	return &twins{t, d, kind.Card(t, seed, capacity), []*twin{mock}, counts, 0}
}

// transmit returns the answer that both gave, or nil after a power loss.
func (w *twins) transmit(command []byte) []byte {
	w.sent++
	w.tally["APDUs"]++
	w.applet.CutAtWrite(0)
	if len(w.mocks) == 1 && w.dice.oneIn(15) {
		w.applet.CutAtWrite(1 + w.dice.IntN(1+w.dice.IntN(12)))
	}
	got, err := w.applet.Transmit(command)
	if errors.Is(err, apdu.ErrRemoved) {
		w.tally["power losses"]++
		w.mocks = append(w.mocks, w.mocks[0].copy())
		must(w.mocks[0].Transmit(command))
		w.reset()
		return nil
	} else if err != nil {
		w.t.Fatalf("APDU %d, %x: %v", w.sent, command, err)
	}
	var want []byte
	w.mocks = slices.DeleteFunc(w.mocks, func(m *twin) bool {
		want = must(m.Transmit(command))
		return !bytes.Equal(got, want)
	})
	if len(w.mocks) == 0 {
		w.t.Fatalf("APDU %d differs\ncommand %x\napplet  %x\nmock    %x", w.sent, command, got, want)
	}
	if len(w.mocks) == 2 && bytes.Equal(w.mocks[0].Encode(), w.mocks[1].Encode()) {
		w.mocks = w.mocks[:1]
	}
	w.tally[fmt.Sprintf("status word %X", got[len(got)-2:])]++
	return got
}

// reset cycles the power and selects the applet: before that, the card answers and not the applet.
func (w *twins) reset() {
	w.applet.Reset()
	for _, m := range w.mocks {
		m.Reset()
	}
	w.transmit(selectCommand.Bytes())
}

var selectCommand = apdu.Command{INS: protocol.InsSelect, P1: 4, Data: []byte(protocol.AID)}

// A tally counts what the sequences reached.
type tally map[string]int

func TestTwins(t *testing.T) { playTwins(t, tagtest.Applet, *sequences) }

// jCardSim shares no code with the interpreter, and so would show a fault that the interpreter hides.
func TestTwinsInJCardSim(t *testing.T) { playTwins(t, tagtest.JCardSim, (*sequences+5)/6) }

func playTwins(t *testing.T, kind tagtest.Kind, sequences int) {
	t.Parallel()
	counts, played := tally{}, 0
	for seed := *firstSeed; seed < *firstSeed+sequences; seed += stride(10) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			played++
			d := dice{rand.New(rand.NewPCG(uint64(seed), 1))}
			capacity := protocol.Capacity{Domains: 1 + d.IntN(4), Objects: 1 + d.IntN(3), ObjectSize: pick(d, 128, 129, 300, 700, 1024, 2000)}
			p := &player{dice: d, tally: counts, steady: d.oneIn(2), sociable: d.oneIn(4), now: noon}
			if p.sociable {
				capacity.Domains += 3
			}
			p.twins = newTwins(t, kind, d, capacity, counts)
			for p.twins.reset(); p.twins.sent < sequenceLength; {
				p.playSession()
			}
		})
	}
	t.Logf("%d sequences, %d APDUs, %d power losses", played, counts["APDUs"], counts["power losses"])
	if t.Failed() || played < usualSequences {
		return
	}
	for _, goal := range goals() {
		if counts[goal] == 0 {
			t.Errorf("no sequence reached: %s", goal)
		}
	}
}

func goals() []string {
	goals := []string{"power losses", "a full revoked table", "a full spent table", "full request records", "a method OK"}
	for op := protocol.OpStage; op <= protocol.OpWithdraw; op++ {
		goals = append(goals, fmt.Sprint(op, protocol.OK), fmt.Sprint(op, protocol.Forbidden), fmt.Sprint(op, protocol.Malformed))
	}
	for status := protocol.OK; status <= protocol.Outdated; status++ {
		goals = append(goals, status.String())
	}
	for _, method := range builtIns {
		goals = append(goals, method+" OK")
	}
	goals = append(goals, fmt.Sprint("outcome ", 0), fmt.Sprint("outcome ", protocol.OutcomeMore))
	for _, mark := range []byte{0, protocol.OutcomeWithheld, protocol.OutcomeSettles, protocol.OutcomeSettled} {
		goals = append(goals, fmt.Sprint("outcome ", protocol.OutcomeRepeat|mark))
	}
	for _, form := range forms {
		goals = append(goals, fmt.Sprint(form, " CONFIRM"), fmt.Sprint(form, " unowned OK"), fmt.Sprint(form, " ", protocol.OpPassOn))
	}
	for op := protocol.StepRequire; op <= protocol.StepAtMost; op++ {
		goals = append(goals, fmt.Sprint("step ", op))
	}
	for _, op := range []protocol.Op{protocol.OpGrant, protocol.OpRevoke, protocol.OpPassOn, protocol.OpWithdraw} {
		goals = append(goals, fmt.Sprint(op, " takes guests along"))
	}
	goals = append(goals, "EXPRESS CALL OK", "EXPRESS CALL DENIED", "a guest's guest", "an update with a revision")
	for _, word := range []apdu.Status{apdu.OK, apdu.WrongLength, apdu.NotFound, apdu.WrongP1P2, apdu.UnknownINS, apdu.UnknownCLA} {
		goals = append(goals, fmt.Sprintf("status word %04X", uint16(word)))
	}
	return append(goals, noAnswer.String())
}
