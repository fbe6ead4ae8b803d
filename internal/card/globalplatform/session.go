package globalplatform

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/tlv"
)

// A Session is a secure channel to a card manager. Any command that is sent past it ends it.
type Session struct {
	Protocol   scp.Protocol
	KeyVersion byte

	manager *Manager
	channel *scp.Channel
}

func (s *Session) send(ins, p1, p2 byte, data []byte) ([]byte, error) {
	return apdu.Exchange(s.manager.card, s.channel.Wrap(apdu.Command{CLA: CLA, INS: ins, P1: p1, P2: p2, Data: data}))
}

// maxBlocks is how many LOAD commands one byte can number.
const maxBlocks = 256

// Load sends a package's code (sections 11.5 and 11.6). The card keeps none of it until it has the
// last block. progress is told how many bytes have gone.
func (s *Session) Load(pkg, code []byte, progress func(sent, total int)) error {
	file := tlv.Encode(TagLoadFile, code)
	blocks := slices.Collect(slices.Chunk(file, s.manager.maxCommand-s.channel.MACSize()))
	if len(blocks) > maxBlocks {
		return fmt.Errorf("the code would take %d blocks on this card, and %d is the most", len(blocks), maxBlocks)
	}
	// The last three fields are the code's hash, load parameters and a token, none of which is needed.
	if _, err := s.send(InsInstall, ForLoad, 0, tlv.Counted(pkg, s.manager.AID, nil, nil, nil)); err != nil {
		return err
	}
	sent := 0
	for i, block := range blocks {
		var p1 byte
		if i == len(blocks)-1 {
			p1 = LastBlock
		}
		if _, err := s.send(InsLoad, p1, byte(i), block); err != nil {
			return err
		}
		sent += len(block)
		progress(sent, len(file))
	}
	return nil
}

// Install makes a selectable applet, with no privileges, from a package that is on the card.
func (s *Session) Install(pkg, applet, parameters []byte) error {
	privileges := []byte{0}
	_, err := s.send(InsInstall, ForInstallAndUse, 0, tlv.Counted(pkg, applet, applet, privileges, tlv.Encode(TagParameters, parameters), nil))
	return err
}

// Delete deletes an applet or a package. A card refuses to delete a package that has applets.
func (s *Session) Delete(aid []byte) error {
	_, err := s.send(InsDelete, 0, 0, tlv.Encode(TagAID, aid))
	return err
}

// DeleteWithApplets deletes a package and every applet that was made from it.
func (s *Session) DeleteWithApplets(pkg []byte) error {
	_, err := s.send(InsDelete, 0, WithRelated, tlv.Encode(TagAID, pkg))
	return err
}

// ErrReceipt reports a card that took new keys, and answered with other check values than theirs.
var ErrReceipt = errors.New("the card's check values are not those of the new keys")

// PutKeys puts a key set in the place of the one that opened the session (section 11.8).
func (s *Session) PutKeys(version byte, keys scp.Keys) error {
	replaced := s.KeyVersion
	if replaced == FactoryKeyVersion {
		replaced = 0 // which adds a set
	}
	receipt, err := s.send(InsPutKey, replaced, WholeKeySet, append([]byte{version}, s.channel.SealKeys(keys)...))
	if err != nil {
		return err
	}
	// A card need not send the check values back.
	if len(receipt) > 1 && !bytes.Equal(receipt, s.Protocol.Receipt(version, keys)) {
		return ErrReceipt
	}
	return nil
}

// KeySets lists the card's key sets. It is empty if the card does not tell.
func (s *Session) KeySets() ([]KeySet, error) {
	answer, _, err := transmit(s.manager.card, s.channel.Wrap(getData(CLA, TagKeys)).Bytes())
	return parseKeySets(untagged(answer, TagKeys)), err
}
