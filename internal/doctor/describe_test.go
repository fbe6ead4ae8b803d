package doctor

import (
	"context"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/pcsc"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// What a card report may send besides. These too only read.
const (
	readCardData  = "80CA006600"
	readKeys      = "80CA00E000"
	readResources = "80CAFF2100"
)

// cardData is recognition data with a GlobalPlatform version and a secure channel, of two bytes each.
func cardData(version, channel string) string {
	return "661C731A" + "600B06092A864886FC6B02" + version + "640B06092A864886FC6B04" + channel + "9000"
}

func blankCard() *fakeCard {
	return newCard(answers{
		readUID: fixedUID + "9000", selectEmpty: "6F108408A000000151000000A5049F6501FF9000",
		readCPLC: "9F7F2A" + cplc(serial) + "9000", readCardData: cardData("0203", "0370"),
		readKeys: "E006C00401FF88109000", readResources: "FF210A82040001400083020C009000",
	})
}

func TestCardReport(t *testing.T) {
	for name, c := range map[string]struct {
		answers answers
		check   string
		status  Status
		detail  string
	}{
		"no applet yet":  {nil, "applet", Skipped, "yet"},
		"can be tracked": {nil, "uid", Warning, "follow"},
		"chip":           {nil, "chip", OK, "fabricator 4790 (NXP), type D321, operating system 470000000000"},
		"platform":       {nil, "platform", OK, "GlobalPlatform 2.3, SCP03"},
		"keys":           {nil, "card-keys", OK, "AES-128 keys of version 0xFF"},
		"memory":         {nil, "memory", OK, "81.9 KB of persistent memory free, 3072 bytes of RAM"},
		"fits":           {nil, "fit", OK, "only a load proves"},
		"a tag":          {answers{selectApplet: "019000", greetV2: greeting(protocol.ExpressHelloAnswerSize), readResources: "FF2104820200109000"}, "fit", OK, "holds the applet"},
		"tells nothing":  {answers{readResources: "6A88"}, "memory", Skipped, "does not tell"},
		"capped figure":  {answers{readResources: "FF210482027FFF9000"}, "fit", OK, "only a load"},
		"little memory":  {answers{readResources: "FF2104820270009000"}, "fit", Warning, "default capacity"},
		"no memory":      {answers{readResources: "FF2104820220009000"}, "fit", Failed, "smallest tag"},
		"no RAM":         {answers{readResources: "FF2104830202009000"}, "fit", Failed, "RAM"},
		"old":            {answers{readCardData: cardData("0201", "0215")}, "fit", Warning, "3.0.4"},
		"SCP01":          {answers{readCardData: cardData("0201", "0105")}, "fit", Failed, "neither"},
		"locked":         {answers{selectEmpty: "6283"}, "fit", Failed, "locked"},
		"no manager":     {answers{selectEmpty: "6A82"}, "fit", Failed, "no card manager"},
		"leaves":         {answers{readKeys: ""}, "chip", Failed, "left"},
	} {
		t.Run(name, func(t *testing.T) {
			card := blankCard()
			maps.Copy(card.answers, c.answers)
			r := fakeMachine(card).run(t.Context(), Options{CardReport: true}) // with no key store to open
			found := slices.ContainsFunc(r, func(f Finding) bool {
				return f.Check == c.check && f.Status == c.status && strings.Contains(f.Detail, c.detail)
			})
			if !found || (r.Err() != nil) != (c.status == Failed) {
				t.Errorf("got %+v", r)
			}
			for _, f := range r {
				if strings.Contains(f.Detail, fixedUID) || strings.Contains(f.Detail, serial) {
					t.Errorf("the report identifies the card: %+v", f)
				}
			}
			for _, command := range card.log {
				if ins := command[2:4]; command != powerCycle && command != greetV2 && ins != "A4" && ins != "CA" {
					t.Errorf("the card got %s", command)
				}
			}
		})
	}
}

func TestACardReportLeavesASecurityKeyAlone(t *testing.T) {
	key := blankCard()
	m := fakeMachine(key)
	connect := m.connect
	m.readers = func(string) ([]pcsc.Reader, error) {
		return []pcsc.Reader{{Name: "Yubico YubiKey", Present: true}}, nil
	}
	m.connect = func(ctx context.Context, o pcsc.Options) (card, error) {
		o.Name = "R0"
		return connect(ctx, o)
	}
	m.run(t.Context(), Options{CardReport: true})
	key.wantLog(t, selectApplet)
}
