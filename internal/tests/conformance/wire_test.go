package conformance

import (
	"encoding/hex"
	"encoding/json"
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/elgamal"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
)

// A conversation is a session without a reader's good manners: it sends anything, at any time,
// whether or not the tag let it in.
type conversation struct {
	send    func(ins, p1 byte, data []byte) []byte
	channel *protocol.Channel
	counter uint16
	call    protocol.Sealer // of the latest CALL

	// A CALL that is message 1 of an express session goes as an EXPRESS CALL, unless onlyMessages is set.
	onlyMessages bool
}

// noAnswer stands for the status of an answer that the session key does not open.
const noAnswer protocol.Status = 0xFF

// authenticate answers a HELLO with AUTH under an access key, and reports whether the tag let it in.
func (c *conversation) authenticate(h protocol.Handshake, access protocol.Key, now protocol.Time, keys protocol.EntryKeys) bool {
	c.channel, c.counter, c.call = h.Channel(access), 0, protocol.NewSealer(protocol.Key{})
	_, ok := c.channel.ConsumeWelcome(c.send(h.Form.Shape().InsAuth, 0, c.channel.CreateAuth(now, keys)))
	return ok
}

// callsExpress reports whether a CALL would now go as an EXPRESS CALL.
func (c *conversation) callsExpress() bool {
	return c.channel.Form == protocol.ExpressForm && c.counter == 0 && !c.onlyMessages
}

// room returns the longest body that the next message can have.
func (c *conversation) room(op protocol.Op) int {
	if op == protocol.OpCall && c.callsExpress() {
		return protocol.MaxExpressCall
	}
	return protocol.MaxMessage - 1
}

func (c *conversation) message(op protocol.Op, body ...[]byte) (protocol.Status, []byte) {
	if op == protocol.OpCall && c.callsExpress() {
		return c.expressCall(slices.Concat(body...))
	}
	c.counter++
	sealed := c.channel.Seal(protocol.ToTag, c.counter, append([]byte{byte(op)}, slices.Concat(body...)...))
	return c.open(c.send(protocol.InsMessage, 0, sealed))
}

func (c *conversation) expressCall(body []byte) (protocol.Status, []byte) {
	c.counter++
	padding, data := c.channel.CreateExpressCall(body)
	answer := c.send(protocol.InsExpressCall, padding, data)
	_, accepted := c.call.Open(protocol.FromTag, c.counter, answer)
	if accepted {
		return protocol.OK, answer
	}
	return c.open(answer)
}

func (c *conversation) open(answer []byte) (protocol.Status, []byte) {
	plain, ok := c.channel.Open(protocol.FromTag, c.counter, answer)
	if !ok {
		return noAnswer, nil
	}
	return protocol.Status(plain[0]), plain[1:]
}

func (c *conversation) status(op protocol.Op, body ...[]byte) protocol.Status {
	status, _ := c.message(op, body...)
	return status
}

// begin returns the body of a CALL that is to be the next message.
func (c *conversation) begin(token session.Token, more byte, request protocol.Request, chunk []byte) []byte {
	return c.beginWith(token, slices.Concat([]byte{more}, request.Bytes(), chunk))
}

// beginWith is begin, for any plaintext.
func (c *conversation) beginWith(token session.Token, plain []byte) []byte {
	if c.callsExpress() {
		c.call = protocol.NewSealer(c.channel.ExpressCallKey(token.Key))
	} else {
		c.call = protocol.NewSealer(c.channel.CallKey(token.Key, c.counter+1))
	}
	return append(token.Bytes(), c.call.Seal(protocol.ToTag, c.counter+1, plain)...)
}

// settling makes a short call with the option settle, and sends no CONFIRM. It returns the outcome too.
func (c *conversation) settling(call session.Call, window uint32) (protocol.Status, byte) {
	opening := protocol.Opening{Options: protocol.OptionSettle, Request: call.Request, Parameter: window}
	status, sealed := c.message(protocol.OpCall, c.beginWith(call.Token, append(opening.Bytes(), call.Arguments...)))
	if status != protocol.OK {
		return status, 0
	}
	plain, _ := c.call.Open(protocol.FromTag, c.counter, sealed)
	return status, plain[0]
}

// confirmation returns the data of the CONFIRM for the last message.
func (c *conversation) confirmation() []byte { return c.call.Seal(protocol.Confirming, c.counter, nil) }

// asSponsor returns the body of a PASS_ON or a WITHDRAW that is to be the next message.
func (c *conversation) asSponsor(grantKey protocol.Key, op protocol.Op, body ...[]byte) []byte {
	sealer := protocol.NewSealer(c.channel.SponsorKey(grantKey, c.counter+1, op))
	return sealer.Seal(protocol.ToTag, c.counter+1, slices.Concat(body...))
}

// more returns the body of a MORE that is to be the next message.
func (c *conversation) more(more byte, chunk []byte) []byte {
	return c.call.Seal(protocol.ToTag, c.counter+1, append([]byte{more}, chunk...))
}

// invoke makes a whole call, in chunks of 100 bytes, and returns the last status.
func (c *conversation) invoke(call session.Call) protocol.Status {
	status := c.status(protocol.OpCall, c.begin(call.Token, 1, call.Request, nil))
	for chunk := range slices.Chunk(call.Arguments, 100) {
		if status == protocol.OK {
			status = c.status(protocol.OpMore, c.more(1, chunk))
		}
	}
	if status == protocol.OK {
		status = c.status(protocol.OpMore, c.more(0, nil))
	}
	return status
}

// force sends HELLO for p, and then AUTH under an access key, whatever the answer to HELLO was.
func (b *bench) force(entry byte, p party, access protocol.Key, keys protocol.EntryKeys) (*conversation, bool) {
	b.Helper()
	h := protocol.Handshake{Form: b.form, Entry: entry, Domain: p.id(), R: [16]byte(b.hello(entry, p)), Q: [16]byte(b.noise(16))}
	c := &conversation{send: b.send}
	return c, c.authenticate(h, access, b.now, keys)
}

// keysOf works out the keys in p's entry of epoch 1, as whoever holds its seed can.
func (b *bench) keysOf(entry byte, p party) protocol.EntryKeys {
	seed, ciphertext := p.seed(entry, 1), elgamal.Ciphertext(b.peek(entry, p, 1))
	m := must(elgamal.NewPrivateKey(seed.ElGamalSeed()).Decrypt(ciphertext))
	return protocol.EntryKeys{Epoch: 1, Ciphertext: ciphertext, Access: protocol.AccessKey(seed.MasterKey(), m), Cloak: seed.CloakKey()}
}

// resume authenticates as p and writes the entry back as it was.
func (b *bench) resume(entry byte, p party) *conversation {
	b.Helper()
	keys := b.keysOf(entry, p)
	c, ok := b.force(entry, p, keys.Access, keys)
	b.equal(ok, true)
	return c
}

// passBy authenticates under the default entry.
func (b *bench) passBy() *conversation {
	b.Helper()
	b.ok(session.Select(b.tag))
	h := protocol.Handshake{Form: b.form, R: [16]byte(b.send(b.form.Shape().InsHello, 0, make([]byte, 16)))}
	c := &conversation{send: b.send}
	b.equal(c.authenticate(h, protocol.DefaultKeys().Access, b.now, protocol.EntryKeys{}), true)
	return c
}

// contents is what someone who opens a mock tag reads out of it.
type contents struct {
	Capacity protocol.Capacity
	Clock    protocol.Time
	Decoy    hexBytes
	Access   []*openedEntry
	Manager  *openedObject
	Objects  []*openedObject
}

type openedEntry struct {
	Role                 protocol.Role
	Rights               protocol.Rights
	Handle, Domain, Keys hexBytes
	Sponsor              int
	Granting             hexBytes
}

type openedObject struct {
	Class, Keys, Image hexBytes
	Requests           []hexBytes
	Revision           uint32
}

func (o *openedObject) keys() protocol.ObjectKeys { return protocol.NewCursor(o.Keys).ObjectKeys() }

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(nil, text)
	return err
}

// memory returns all that the tag keeps without power.
func (b *bench) memory() []byte {
	if mock, isMock := b.tag.(*mocktag.Tag); isMock {
		return mock.Encode()
	}
	return must(b.tag.(javacard.Card).Memory())
}

func readOut(tag *mocktag.Tag) (c contents) {
	must(0, json.Unmarshal(tag.Encode(), &c))
	return c
}
