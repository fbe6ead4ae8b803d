package loader

import (
	"encoding/binary"
	"fmt"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/capfile"
	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/tagapplet"
)

// load loads and installs on a card whose applet does not answer.
func (v *visit) load(capacity protocol.Capacity, progress func(sent, total int)) error {
	if progress == nil {
		progress = func(int, int) {}
	}
	if err := v.makeRoom(); err != nil {
		return err
	}
	pkg := v.Applet.Package.AID
	if err := v.session.Load(pkg, v.Applet.LoadFile(), progress); err != nil {
		return v.diagnose("code", torn(err), capacity)
	}
	parameters := binary.BigEndian.AppendUint16([]byte{byte(capacity.Domains), byte(capacity.Objects)}, uint16(capacity.ObjectSize))
	err := torn(v.session.Install(pkg, []byte(protocol.AID), parameters))
	if _, refused := gp.Refusal(err); refused {
		_ = v.session.Delete(pkg) // to leave the card as it was; if this fails, the next load does it
		return v.diagnose("install", err, capacity)
	}
	v.outcome.Loaded = err == nil
	return err
}

// makeRoom deletes a package that a load left behind when it was cut off. Installing from that would
// be quicker, but nothing shows whose code it is. It never deletes an applet.
func (v *visit) makeRoom() error {
	applet, err := v.session.Find(gp.Applets, []byte(protocol.AID))
	if err != nil {
		return failed("list its applets", err)
	}
	if applet != nil {
		return fault.New(fault.Refused, "the card holds the applet, perhaps with a tag, but it does not answer here (life cycle state %02X)", applet.State).
			Because(ReasonUnselectable)
	}
	leftover, err := v.session.Find(gp.Packages, v.Applet.Package.AID)
	if leftover == nil {
		return failed("list its packages", err)
	}
	return failed("delete an earlier copy of the applet's code", torn(v.session.Delete(leftover.AID)))
}

// Need returns about how much persistent memory a tag of that capacity takes, its code included.
func Need(applet *capfile.File, capacity protocol.Capacity) int {
	return len(applet.LoadFile()) + tagapplet.DataSize(capacity.Domains, capacity.Objects, capacity.ObjectSize)
}

// diagnose names what a card lacks that refused the applet's code or install. Many cards put a status of
// their own in the place of the applet's, so the card is also asked what it has free. That ends the session.
func (v *visit) diagnose(step string, err error, capacity protocol.Capacity) error {
	status, refused := gp.Refusal(err)
	if !refused {
		return err
	}
	free, _ := v.manager.Resources() // without them, the status must do
	need := Need(v.Applet, capacity)
	switch {
	case step == "install" && status == gp.NotSupported:
		return fault.New(fault.Refused, "the card lacks an algorithm that the applet needs: AES-128 in CBC and ECB mode, or secure random numbers (%w)", err).
			Because(ReasonNoAlgorithm)
	case free.LacksRAM(tagapplet.RAM):
		return fault.New(fault.Refused, "the card lacks memory: it has %d bytes of RAM free, and the applet takes up to %d (%w)", free.RAM, tagapplet.RAM, err).
			Because(ReasonNoMemory)
	case free.LacksMemory(need):
		return fault.New(fault.Refused, "the card lacks memory: it has %s free, and this tag takes about %s (%w)", Kilobytes(free.Memory), Kilobytes(need), err).
			Because(ReasonNoMemory)
	case status == gp.OutOfMemory:
		return fault.New(fault.Refused, "the card lacks memory: this tag takes about %s, %d bytes of RAM and a commit buffer of 300 (%w)", Kilobytes(need), tagapplet.RAM, err).
			Because(ReasonNoMemory)
	case status == gp.NotAuthorised || status == apdu.UnknownINS:
		return failed("take the applet's "+step, err)
	case step == "code":
		return fault.New(fault.Refused, "the card refused the applet's code, as one does that is older than Java Card 3.0.4 or takes only signed code (%w)", err).
			Because(ReasonUnfit)
	}
	return fault.New(fault.Refused, "the applet's install failed, and the card does not say why: it may lack an algorithm (AES-128, secure random numbers) or memory (%w)", err).
		Because(ReasonUnfit)
}

// Kilobytes words an amount of a card's memory.
func Kilobytes(bytes int) string { return fmt.Sprintf("%.1f KB", float64(bytes)/1000) }
