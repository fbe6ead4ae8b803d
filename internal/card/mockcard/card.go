// Package mockcard is a Java Card in Go, and the file that it lives in. A card has a card manager that
// is as strict as a real one, and runs the mock tag once the applet has been loaded and installed.
// A file holds either such a card or a mock tag alone.
package mockcard

import (
	"errors"
	"io"
	"strings"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/keyfile"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// DefaultMemory is the persistent memory that a blank card has free, in bytes.
const DefaultMemory = 96 << 10

// MaxFailures is how many failed authentications in a row block the card manager for good.
const MaxFailures = 10

// A Model is a card as its vendor sells it.
type Model struct {
	Protocol scp.Protocol
	Keys     *keyfile.File // nil for the test key
	Memory   int           // 0 for DefaultMemory

	// The ways in which some cards differ.
	Long           bool // SCP03 in mode S16
	NoSerial       bool // the chip's serial number is zeros
	NoKeyData      bool // the key diversification data is zeros
	LacksAlgorithm bool // the applet's install fails
}

// A Card is a mock card in memory. It is an apdu.Transport, and is not safe for concurrent use.
type Card struct {
	// What a card keeps in EEPROM.
	manager manager
	tag     *mocktag.Tag // nil until the applet is installed

	// What it keeps in RAM.
	tagSelected bool
	greeted     *scp.Channel // waits for EXTERNAL AUTHENTICATE
	channel     *scp.Channel
	load        *load

	random io.Reader
}

// New returns a card that has only its card manager.
func New(model Model, random io.Reader) (*Card, error) {
	m := manager{
		Protocol: model.Protocol, Long: model.Long && model.Protocol == scp.SCP03, LacksAlgorithm: model.LacksAlgorithm,
		Memory: model.Memory, KeyVersion: gp.FactoryKeyVersion,
		KeyData: make([]byte, len(scp.Diversification{})), Serial: make([]byte, serialSize),
	}
	if m.Protocol != scp.SCP02 && m.Protocol != scp.SCP03 {
		return nil, fault.New(fault.Input, "a mock card speaks SCP02 or SCP03")
	}
	if m.Memory == 0 {
		m.Memory = DefaultMemory
	}
	if err := errors.Join(fillUnless(model.NoKeyData, m.KeyData, random), fillUnless(model.NoSerial, m.Serial, random)); err != nil {
		return nil, err
	}
	m.setKeys(scp.TestKeys())
	if model.Keys != nil {
		keys, ok := model.Keys.For(m.Protocol, scp.Diversification(m.KeyData))
		if !ok {
			return nil, fault.New(fault.Input, "a card that speaks %v cannot have the key file's keys: they are too long", m.Protocol)
		}
		m.setKeys(keys)
		m.KeyVersion = max(1, model.Keys.Version)
	}
	return &Card{manager: m, random: random}, nil
}

func fillUnless(blank bool, value []byte, random io.Reader) error {
	if blank {
		return nil
	}
	_, err := io.ReadFull(random, value)
	return err
}

// Failures returns how many authentications have failed since the last one that did not.
func (c *Card) Failures() int { return c.manager.Failures }

// Reset takes the power away and gives it back. The card manager is then selected.
func (c *Card) Reset() {
	c.tagSelected = false
	c.endSession()
	if c.tag != nil {
		c.tag.Reset()
	}
}

func (c *Card) endSession() { c.greeted, c.channel, c.load = nil, nil, nil }

// Close is Reset: a reader resets a card when it lets go of it.
func (c *Card) Close() error {
	c.Reset()
	return nil
}

// Transmit runs one APDU. It fails only if the source of randomness does.
func (c *Card) Transmit(raw []byte) ([]byte, error) {
	command, err := apdu.Parse(raw)
	wellFormed := err == nil
	if wellFormed && command.CLA == 0 && command.INS == gp.InsSelect && command.P1 == 4 && command.P2 == 0 {
		name := string(command.Data)
		if strings.HasPrefix(gp.DefaultAID, name) { //nolint:gocritic // the start of an AID selects it
			c.Reset()
			return apdu.OK.Answer(controlInfo()), nil
		}
		if name == protocol.AID && c.tag != nil {
			c.Reset()
			c.tagSelected = true
		}
	}
	if c.tagSelected {
		return c.tag.Transmit(raw)
	}
	if !wellFormed {
		c.endSession()
		return apdu.WrongLength.Answer(nil), nil
	}
	answer, err := c.manage(command)
	if status, refused := gp.Refusal(err); refused {
		return status.Answer(nil), nil
	}
	if err != nil {
		return nil, err
	}
	return apdu.OK.Answer(answer), nil
}

// manage is the card manager. It refuses a command with an apdu.Status.
func (c *Card) manage(command apdu.Command) ([]byte, error) {
	if command.CLA&^scp.Secured == gp.CLA && command.INS == gp.InsExternalAuthenticate {
		return nil, c.authenticate(command)
	}
	if command.CLA == gp.CLA|scp.Secured {
		return c.secured(command)
	}
	// A command without a MAC ends a session (section 10.2.3).
	c.endSession()
	switch {
	case command.CLA == 0 && command.INS == gp.InsSelect:
		return nil, apdu.NotFound
	case command.CLA != gp.CLA:
		return nil, apdu.UnknownCLA
	case command.INS == gp.InsInitializeUpdate:
		return c.greet(command)
	case command.INS == gp.InsGetData:
		return c.getData(command)
	case operations[command.INS] != nil:
		return nil, gp.NotAuthorised
	}
	return nil, apdu.UnknownINS
}

// operations are the commands of a session.
var operations = map[byte]func(*Card, apdu.Command) ([]byte, error){
	gp.InsGetData:   (*Card).getData,
	gp.InsGetStatus: (*Card).getStatus,
	gp.InsInstall:   (*Card).install,
	gp.InsLoad:      (*Card).loadBlock,
	gp.InsDelete:    (*Card).delete,
	gp.InsPutKey:    (*Card).putKey,
}

func (c *Card) secured(wrapped apdu.Command) ([]byte, error) {
	if c.channel == nil {
		c.endSession()
		return nil, gp.NotAuthorised
	}
	command, ok := c.channel.Unwrap(wrapped)
	if !ok {
		c.endSession()
		return nil, gp.NotAuthorised
	}
	if command.INS != gp.InsLoad {
		c.load = nil
	}
	operate := operations[command.INS]
	if operate == nil {
		return nil, apdu.UnknownINS
	}
	return operate(c, command)
}
