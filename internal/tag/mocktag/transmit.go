package mocktag

import (
	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// Transmit runs one APDU. It fails only if the source of randomness does.
func (t *Tag) Transmit(raw []byte) ([]byte, error) {
	// Whatever this APDU does not carry on, it ends.
	greeting, session := t.greeting, t.session
	t.greeting, t.session = nil, nil

	c, err := apdu.Parse(raw)
	if err != nil {
		return apdu.WrongLength.Answer(nil), nil //nolint:nilerr // a card answers with a status
	}
	if c.CLA == 0 && c.INS == protocol.InsSelect {
		return t.selectApplet(c), nil
	}
	status := t.check(c)
	if status != apdu.OK {
		return status.Answer(nil), nil
	}
	answer, err := t.run(c, greeting, session)
	if err != nil {
		return nil, err
	}
	return apdu.OK.Answer(answer), nil
}

func (t *Tag) selectApplet(c apdu.Command) []byte {
	if c.P1 != 4 || c.P2 != 0 || string(c.Data) != protocol.AID {
		return apdu.NotFound.Answer(nil)
	}
	t.selected = true
	return apdu.OK.Answer([]byte{protocol.Version})
}

// check judges what anyone can see of a command.
func (t *Tag) check(c apdu.Command) apdu.Status {
	if !t.selected {
		return apdu.NothingChosen
	}
	if c.CLA != protocol.CLA {
		return apdu.UnknownCLA
	}
	var lengthOK bool
	var maxP1 byte
	switch c.INS {
	case protocol.InsHello, protocol.InsExpressHello:
		lengthOK, maxP1 = len(c.Data) == idSize, protocol.OwnerEntry
	case protocol.InsAuth:
		lengthOK = len(c.Data) == protocol.AuthSize
	case protocol.InsExpressAuth:
		lengthOK = len(c.Data) == protocol.ExpressAuthSize
	case protocol.InsMessage:
		lengthOK = len(c.Data) > protocol.SealSize
	case protocol.InsExpressCall:
		lengthOK, maxP1 = protocol.IsExpressCallSize(len(c.Data)), protocol.MaxPadding
	case protocol.InsConfirm:
		lengthOK = len(c.Data) == protocol.SealSize
	case protocol.InsStop:
		lengthOK = len(c.Data) == 0
	default:
		return apdu.UnknownINS
	}
	if c.P1 > maxP1 || c.P2 != 0 {
		return apdu.WrongP1P2
	}
	if !lengthOK {
		return apdu.WrongLength
	}
	return apdu.OK
}

// run answers a command that check has passed. g and s are what the APDU before it left, or nil.
func (t *Tag) run(c apdu.Command, g *greeting, s *session) ([]byte, error) {
	switch c.INS {
	case protocol.InsHello:
		return t.hello(protocol.FirstForm, c.P1, protocol.DomainID(c.Data))
	case protocol.InsExpressHello:
		return t.hello(protocol.ExpressForm, c.P1, protocol.DomainID(c.Data))
	case protocol.InsAuth:
		return t.auth(protocol.FirstForm, g, c.Data)
	case protocol.InsExpressAuth:
		return t.auth(protocol.ExpressForm, g, c.Data)
	case protocol.InsMessage:
		return t.message(s, c.Data)
	case protocol.InsExpressCall:
		return t.expressCall(s, c.P1, c.Data)
	case protocol.InsConfirm:
		t.confirm(s, c.Data)
	}
	return nil, nil
}
