package doctor

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/card/capfile"
	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/card/loader"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/tagapplet"
)

// facts are what a card manager tells anyone, and that is the same across a product.
type facts struct {
	locked   bool
	chip     gp.CPLC
	platform gp.Recognition
	keySets  []gp.KeySet
	free     gp.Resources
}

func gather(manager *gp.Manager) (facts, error) {
	chip, err := manager.Data(gp.TagCPLC)
	if err != nil {
		return facts{}, err
	}
	platform, err := manager.Recognition()
	if err != nil {
		return facts{}, err
	}
	keySets, err := manager.KeySets()
	if err != nil {
		return facts{}, err
	}
	free, err := manager.Resources()
	return facts{manager.Locked, chip, platform, keySets, free}, err
}

// describe says what a card is, and whether it can hold the applet. manager is nil if none answers.
func describe(manager *gp.Manager, hasApplet bool) Report {
	holds := ok(checkFit, "the card holds the applet")
	if manager == nil {
		r := skipped("no card manager answers on this reader", checkChip, checkPlatform, checkKeys, checkMemory)
		if hasApplet {
			return append(r, holds)
		}
		return append(r, failure(checkFit, gp.ErrNoManager, cureOtherCard))
	}
	f, err := gather(manager)
	if err != nil {
		return Report{failure(checkChip, err, cureReplug)}
	}
	r := Report{f.describeChip(), f.describePlatform(), f.describeKeys(), f.describeMemory()}
	if hasApplet {
		return append(r, holds)
	}
	return append(r, f.judgeFit())
}

// told is a finding that lists what the card told, if it told anything.
func told(check string, parts []string) Finding {
	if len(parts) == 0 {
		return skip(check, "the card does not tell")
	}
	return ok(check, "%s", strings.Join(parts, ", "))
}

// fabricators are the makers' codes that are common among Java Cards.
var fabricators = map[string]string{"4790": "NXP", "4090": "Infineon", "4250": "Samsung", "4750": "STMicroelectronics"}

func (f facts) describeChip() Finding {
	if gp.Unset(slices.Concat(f.chip.Fabricator(), f.chip.ChipType())) || f.chip.System() == nil {
		return told(checkChip, nil)
	}
	maker := fmt.Sprintf("%X", f.chip.Fabricator())
	if name, known := fabricators[maker]; known {
		maker += " (" + name + ")"
	}
	return ok(checkChip, "fabricator %s, type %X, operating system %X", maker, f.chip.ChipType(), f.chip.System())
}

func (f facts) describePlatform() Finding {
	var parts []string
	if f.platform.Version != "" {
		parts = append(parts, "GlobalPlatform "+f.platform.Version)
	}
	if f.platform.JavaCard != 0 {
		parts = append(parts, fmt.Sprint("Java Card ", f.platform.JavaCard))
	}
	for _, p := range f.platform.Protocols {
		parts = append(parts, p.String())
	}
	return told(checkPlatform, parts)
}

func (f facts) describeKeys() Finding {
	var parts []string
	for _, set := range f.keySets {
		cipher := "triple DES"
		if set.Type == scp.TypeAES {
			cipher = fmt.Sprint("AES-", 8*set.Size)
		}
		part := fmt.Sprintf("%s keys of version 0x%02X", cipher, set.Version)
		if set.Version == gp.FactoryKeyVersion {
			part += " (as from the factory)"
		}
		parts = append(parts, part)
	}
	return told(checkKeys, parts)
}

func (f facts) describeMemory() Finding {
	var parts []string
	if f.free.Memory > 0 {
		parts = append(parts, loader.Kilobytes(f.free.Memory)+" of persistent memory free")
	}
	if f.free.RAM > 0 {
		parts = append(parts, fmt.Sprint(f.free.RAM, " bytes of RAM free"))
	}
	return told(checkMemory, parts)
}

const cureOtherCard = "use another card"

// judgeFit rules a card out, if what it tells does. No card tells its algorithms or its commit buffer.
func (f facts) judgeFit() Finding {
	applet, err := capfile.Parse(tagapplet.CAP())
	if err != nil {
		return failure(checkFit, err, "install rfidctl again")
	}
	least := loader.Need(applet, protocol.Capacity{Domains: 1, Objects: 1, ObjectSize: protocol.MinObjectSize})
	usual := loader.Need(applet, protocol.DefaultCapacity())
	spoken := f.platform.Protocols
	unfit := func(why string) Finding {
		return failure(checkFit, noTag("the card cannot hold the applet: "+why), cureOtherCard)
	}
	switch {
	case f.locked:
		return unfit("its issuer has locked it")
	case len(spoken) > 0 && !slices.Contains(spoken, scp.SCP02) && !slices.Contains(spoken, scp.SCP03):
		return unfit("it speaks neither SCP02 nor SCP03")
	case f.free.LacksRAM(tagapplet.RAM):
		return unfit(fmt.Sprintf("it lacks memory, since the applet takes up to %d bytes of RAM", tagapplet.RAM))
	case f.free.LacksMemory(least):
		return unfit("it lacks memory, since the smallest tag takes about " + loader.Kilobytes(least))
	case f.free.LacksMemory(usual):
		return warning(checkFit, "the card has too little memory for a tag of the default capacity, which takes about "+loader.Kilobytes(usual),
			"load it with room for fewer or smaller objects")
	case strings.HasPrefix(f.platform.Version, "2.0") || strings.HasPrefix(f.platform.Version, "2.1"):
		return warning(checkFit, "a card of that GlobalPlatform version is often older than Java Card 3.0.4, which the applet needs",
			"try to load it: a card that is too old refuses the code")
	}
	return ok(checkFit, "nothing that the card tells rules the applet out; only a load proves that it has the algorithms and the memory")
}
