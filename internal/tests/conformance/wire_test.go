package conformance

import (
	"encoding/hex"
	"encoding/json"
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/elgamal"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// A conversation is a session without a reader's good manners: it sends anything, at any time,
// whether or not the tag let it in.
type conversation struct {
	send    func(ins, p1 byte, data []byte) []byte
	channel *protocol.Channel
	counter uint16
	call    protocol.Sealer // of the latest CALL
}

// noAnswer stands for the status of an answer that the session key does not open.
const noAnswer protocol.Status = 0xFF

// authenticate answers a HELLO with AUTH under an access key, and reports whether the tag let it in.
func (c *conversation) authenticate(h protocol.Handshake, access protocol.Key, now protocol.Time, keys protocol.EntryKeys) bool {
	c.channel, c.counter, c.call = h.Channel(access), 0, protocol.NewSealer(protocol.Key{})
	_, ok := c.channel.ConsumeWelcome(c.send(protocol.InsAuth, 0, c.channel.CreateAuth(now, keys)))
	return ok
}

func (c *conversation) message(op protocol.Op, body ...[]byte) (protocol.Status, []byte) {
	c.counter++
	sealed := c.channel.Seal(protocol.ToTag, c.counter, append([]byte{byte(op)}, slices.Concat(body...)...))
	plain, ok := c.channel.Open(protocol.FromTag, c.counter, c.send(protocol.InsMessage, 0, sealed))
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
	c.call = protocol.NewSealer(c.channel.CallKey(token.Key, c.counter+1))
	return append(token.Bytes(), c.more(more, append(request.Bytes(), chunk...))...)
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
	h := protocol.Handshake{Entry: entry, Domain: p.id(), R: [16]byte(b.hello(entry, p)), Q: [16]byte(b.noise(16))}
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
	Handle, Domain, Keys hexBytes
}

type openedObject struct {
	Class, Keys, Image hexBytes
	Requests           []hexBytes
}

func (o *openedObject) keys() protocol.ObjectKeys { return protocol.NewCursor(o.Keys).ObjectKeys() }

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(nil, text)
	return err
}

func readOut(tag *mocktag.Tag) (c contents) {
	must(0, json.Unmarshal(tag.Encode(), &c))
	return c
}
