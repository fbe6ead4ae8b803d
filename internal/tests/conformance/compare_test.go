package conformance

import (
	"fmt"
	"math"
	"math/big"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

var comparisons = []protocol.StepOp{protocol.StepBefore, protocol.StepAfter, protocol.StepAtLeast, protocol.StepAtMost}

func comparisonName(op protocol.StepOp) string { return fmt.Sprint("step ", op) }

// number encodes a uint in as few bytes as it needs, or a time.
func number(kind protocol.Kind, value uint64) []byte {
	if kind == protocol.Instant {
		return protocol.Time(value).Append(nil)
	}
	return append(new(big.Int).SetUint64(value>>8).Bytes(), byte(value))
}

// comparing returns an image of one uint or time, with a method for each comparison that it allows.
func comparing(kind protocol.Kind, value uint64) *protocol.Image {
	field := protocol.Field{ID: protocol.FieldID{byte(kind)}, Kind: kind, Size: 8, Value: number(kind, value)}
	if kind == protocol.Instant {
		field.Size = protocol.TimeSize
	}
	image := &protocol.Image{Fields: []protocol.Field{field}}
	for _, op := range comparisons {
		if kind.Allows(op) {
			group := protocol.Group{Steps: []protocol.Step{{Op: op, Source: protocol.FromArgument}}}
			method := protocol.Method{ID: protocol.NewMethodID(comparisonName(op)), Arguments: 1, Groups: []protocol.Group{group}}
			image.Methods = append(image.Methods, method)
		}
	}
	return image
}

func comparison(op protocol.StepOp, kind protocol.Kind, operand uint64) session.Call {
	arguments := protocol.EncodeItems([]protocol.Item{{Kind: kind, Value: number(kind, operand)}})
	return session.Call{Token: purse.token(bob, comparisonName(op), lasting), Arguments: arguments}
}

// compare calls a method of such an image, which has replaced the purse's.
func (b *bench) compare(op protocol.StepOp, kind protocol.Kind, operand uint64) error {
	return errOf(b.run(bob.member(), comparison(op, kind, operand)))
}

func TestComparisonsAreUnsignedAndExact(t *testing.T) {
	edges := map[protocol.Kind][]uint64{
		protocol.Uint:    {0, 1, 0x7F, 0x80, 0xFF, 0x100, 0x8000, 1<<63 - 1, 1 << 63, math.MaxUint64},
		protocol.Instant: {0, 0x7F, 0x80, 0x7FFF_FFFF, 0x8000_0000, 0x1_0000_0000, 0x80_0000_0000, uint64(protocol.Never)},
	}
	eachNew(t, func(b *bench) {
		s := b.open(bob.member())
		for kind, values := range edges {
			for _, field := range values {
				image := comparing(kind, field)
				b.ok(errOf(s.Call(purse.builtIn(bob, protocol.Update, image.Bytes()))))
				for _, operand := range values {
					for op, holds := range map[protocol.StepOp]bool{
						protocol.StepBefore: field < operand, protocol.StepAfter: field > operand,
						protocol.StepAtLeast: field >= operand, protocol.StepAtMost: field <= operand,
					} {
						if !kind.Allows(op) {
							continue
						}
						_, err := s.Call(comparison(op, kind, operand))
						if holds {
							b.ok(err)
							continue
						}
						b.equal(b.refused(err, protocol.RequireFailed), image.Fields[0].ID[:])
					}
				}
			}
		}
	}, purse)
}

func TestAPassExpiresByTheTagsClock(t *testing.T) {
	image := comparing(protocol.Instant, uint64(noon+100))
	valid := image.Method(protocol.NewMethodID(comparisonName(protocol.StepAfter)))
	valid.Arguments, valid.Groups[0].Steps[0].Source = 0, protocol.FromClock
	call := named("ride", session.Call{Token: purse.token(bob, comparisonName(protocol.StepAfter), lasting)})
	eachNew(t, func(b *bench) {
		b.ok(b.manage(purse, protocol.Update, image.Bytes()))
		for range 2 { // a comparison writes nothing, so it leaves no record to repeat
			b.equal(must(b.at(noon+99).run(bob.member(), call)).Repeat, false)
		}
		b.refused(errOf(b.at(noon+100).run(bob.member(), call)), protocol.RequireFailed)
		b.refused(errOf(b.at(noon).run(bob.member(), call)), protocol.RequireFailed)
	}, purse)
}

func TestMovingTheClockOpensNoValidityPeriod(t *testing.T) {
	name := comparisonName(protocol.StepBefore)
	image := comparing(protocol.Instant, uint64(noon+100))
	begun := image.Method(protocol.NewMethodID(name))
	begun.Arguments, begun.Groups[0].Steps[0].Source, begun.Unowned = 0, protocol.FromClock, true
	token := purse.token(bob, name, lasting)
	anyones := session.Call{Token: session.UnownedToken(purse.id, token.Method)}
	eachNew(t, func(b *bench) {
		b.ok(b.manage(purse, protocol.Update, image.Bytes()))
		b.at(noon + 500).open(alice.member())
		b.refused(b.at(noon+100).present(token), protocol.RequireFailed)
		b.ok(b.at(noon + 101).present(token))

		// A passer-by's time counts for nothing, either way.
		b.relinquish()
		b.ok(errOf(b.run(nobody, anyones)))
		b.ok(b.take(alice))
		b.relinquish()
		b.refused(errOf(b.at(noon+500).run(nobody, anyones)), protocol.RequireFailed)
	}, purse)
}

func TestEachComparisonSuitsOneKind(t *testing.T) {
	suits := map[protocol.StepOp]protocol.Kind{
		protocol.StepBefore: protocol.Instant, protocol.StepAfter: protocol.Instant,
		protocol.StepAtLeast: protocol.Uint, protocol.StepAtMost: protocol.Uint,
	}
	eachNew(t, func(b *bench) {
		s := b.open(bob.member())
		for _, field := range must(protocol.ParseImage(every.image(false))).Fields {
			for op := protocol.StepBefore; op <= protocol.StepAtMost+1; op++ {
				group := protocol.Group{Steps: []protocol.Step{{Op: op, Source: protocol.FromArgument}}}
				image := protocol.Image{Fields: []protocol.Field{field}, Methods: []protocol.Method{{Groups: []protocol.Group{group}}}}
				_, err := s.Call(purse.builtIn(bob, protocol.Update, image.Bytes()))
				if suits[op] == field.Kind {
					b.ok(err)
				} else {
					b.refused(err, protocol.BadImage)
				}
			}
		}
	}, purse)
}
