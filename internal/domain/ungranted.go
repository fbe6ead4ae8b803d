package domain

import (
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// warnOfUngranted names the domains that are on an owned tag as if by this domain's grant, though it has
// none on record. Whoever overheard the take or the claim could act as the owner, and what it granted stays.
func (t *Tap) warnOfUngranted(s *session.Session, entries []session.Entry) error {
	v := t.d.view()
	var ungranted []keystore.ID
	for _, e := range entries {
		isGuest := e.Role == protocol.RoleMember || e.Role == protocol.RoleInvitee
		if isGuest && e.Position >= firstGuestPosition && !v.hasGranted(e.Domain) {
			ungranted = append(ungranted, e.Domain)
		}
	}
	if len(ungranted) > 0 && s.Version() > 1 {
		guests, err := s.Guests()
		if err != nil {
			return err
		}
		// A member's guest is that member's affair, and goes when it does.
		ungranted = slices.DeleteFunc(ungranted, func(domain keystore.ID) bool {
			return slices.ContainsFunc(guests, func(g session.Guest) bool { return g.Domain == domain && g.Sponsor != v.self })
		})
	}
	if len(ungranted) == 0 {
		return nil
	}
	var names []string
	for _, domain := range ungranted {
		names = append(names, v.label(domain))
	}
	t.d.warn(fault.New(fault.Other, "tag %s admits %s, to whom this key store has no grant on record", tagid.ID(s.ID), strings.Join(names, " and ")).
		Because(ReasonUngranted))
	return nil
}

// firstGuestPosition follows the owner's two entries.
const firstGuestPosition = 2

// hasGranted reports whether this domain has made a grant to that domain, or under that one-off id.
func (v *view) hasGranted(domain keystore.ID) bool {
	return slices.ContainsFunc(v.Handovers, func(h keystore.Handover) bool { return h.Grant && (h.To == domain || h.ID == domain) })
}
