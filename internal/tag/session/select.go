package session

import (
	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// Select chooses the applet. Another card gives an apdu.Status.
func Select(t apdu.Transport) error {
	answer, err := apdu.Exchange(t, apdu.Command{INS: protocol.InsSelect, P1: 4, Data: []byte(protocol.AID)})
	switch {
	case err != nil:
		return err
	case len(answer) != 1 || answer[0] < protocol.Version:
		return apdu.NotFound // some cards say yes to any SELECT, with or without control information
	case answer[0] > protocol.Version:
		return fault.New(fault.NoTag, "this tag speaks protocol version %d, and this rfidctl only %d", answer[0], protocol.Version).
			Hint("upgrade rfidctl")
	}
	return nil
}
