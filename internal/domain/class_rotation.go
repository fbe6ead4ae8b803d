package domain

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// A class secret that has leaked is replaced by one of the next generation. The former ones are kept,
// since objects have them until they are rekeyed. Like an epoch, a generation derives from the last drawn
// epoch, so a backup can find it again: but at one APDU for each guess, so it guesses less far.

const (
	// generationsAhead is how many generations past its own a copy tries.
	generationsAhead = 24
	// generationMargin is how many a restored copy skips, since the lost key store may have used them.
	generationMargin = 8
	// drawnEpochsTried is how many drawn epochs, from the last back, a copy derives its guesses from.
	drawnEpochsTried = 2
)

// generation returns the generation of this domain's current secret for a class.
func (v *view) generation(class keystore.ID) uint32 { return max(v.Rotations[class].Generation, 1) }

// classSecrets returns the secrets that this domain's objects of a class may have, the current one first.
func (v *view) classSecrets(class keystore.ID, retiredToo bool) []protocol.Secret {
	current, ok := v.ClassKeys[class]
	if !ok {
		return nil
	}
	secrets := []protocol.Secret{protocol.Secret(current)}
	for _, former := range slices.Backward(v.Rotations[class].Former) {
		if retiredToo || !former.Retired {
			secrets = append(secrets, protocol.Secret(former.Secret))
		}
	}
	return secrets
}

// keepGeneration keeps a class secret: as the current one if it is of a later generation, and else as a former one.
//
// Whoever stole the key store before the last drawn epoch can derive any generation from the earlier ones,
// and put it on a tag. So such a secret never replaces one from the last drawn epoch.
func (v *view) keepGeneration(class keystore.ID, key keystore.FormerKey) {
	if slices.Contains(v.classSecrets(class, true), protocol.Secret(key.Secret)) {
		return
	}
	rotation := v.Rotations[class]
	current := keystore.FormerKey{Generation: v.generation(class), Secret: v.ClassKeys[class]}
	if key.Generation > current.Generation && (v.isFromLastDrawn(class, key) || !v.isFromLastDrawn(class, current)) {
		v.ClassKeys[class], rotation.Generation = key.Secret, key.Generation
		key = current
	} else {
		// It is behind the current one, so it was meant to retire with the others.
		key.Retired = slices.ContainsFunc(rotation.Former, func(former keystore.FormerKey) bool { return former.Retired })
	}
	rotation.Former = append(rotation.Former, key)
	v.setRotation(class, rotation)
}

func (v *view) isFromLastDrawn(class keystore.ID, key keystore.FormerKey) bool {
	return protocol.Secret(key.Secret) == ownerSeed(v.lastDrawn()).LaterClassSecret(class, key.Generation)
}

// isFromFormerKey reports whether a token was minted before this key store last replaced its class's secret.
// A station's record is not, since its serial serves under each secret.
func (v *view) isFromFormerKey(m keystore.Minted) bool {
	return m.Station.IsZero() && m.Serial <= v.Rotations[m.Class].Serial
}

func (v *view) setRotation(class keystore.ID, rotation keystore.Rotation) {
	if v.Rotations == nil {
		v.Rotations = map[keystore.ID]keystore.Rotation{}
	}
	v.Rotations[class] = rotation
}

// rotatedSinceRestore reports whether the current secret is one that no lost copy can have minted from.
func (v *view) rotatedSinceRestore(class keystore.ID, s standing) bool {
	return v.Rotations[class].Serial >= s.restore.Serial
}

// A ClassRotation is what replacing a class's keys does.
type ClassRotation struct {
	Class      string `json:"class"`
	Generation uint32 `json:"generation"`
	// Tokens are the good tokens from former keys. Each dies on an object when that is rekeyed.
	Tokens []TokenInfo `json:"tokens"`
}

// RotateClass gives this domain a new secret for a class, once confirm agrees. New objects and tokens
// get it at once, and Rekey moves an object to it.
func (d *Domain) RotateClass(c *Class, confirm Confirm) (ClassRotation, error) {
	if d.card.IsStation {
		return ClassRotation{}, errStation
	}
	if _, err := d.view().classSecret(c); err != nil {
		return ClassRotation{}, err
	}
	if err := confirm(d.view().goodTokens(c.ID, d.now())); err != nil {
		return ClassRotation{}, err
	}
	var result ClassRotation
	err := d.update(func(v *view) error {
		generation := v.generation(c.ID) + 1
		if !v.rotatedSinceRestore(c.ID, v.standing) {
			generation += generationMargin
		}
		generation = max(generation, v.standing.seen.Generations[c.ID]+1)
		secret := ownerSeed(v.lastDrawn()).LaterClassSecret(c.ID, generation)
		v.keepGeneration(c.ID, keystore.FormerKey{Generation: generation, Secret: keystore.Secret(secret)})
		v.Serial = max(v.Serial, v.standing.restore.Serial)
		rotation := v.Rotations[c.ID]
		rotation.Serial = v.Serial
		v.setRotation(c.ID, rotation)
		result = ClassRotation{Class: v.classLabel(c.ID), Generation: generation, Tokens: v.goodTokens(c.ID, d.now())}
		return nil
	})
	return result, err
}

// goodTokens describes the tokens for a class that this domain gave out, and that have not ended.
func (v *view) goodTokens(class keystore.ID, now keystore.Time) []TokenInfo {
	tokens, dead := []TokenInfo{}, v.graveyard()
	for _, m := range v.Minted {
		if m.Class != class {
			continue
		}
		if info := v.mintedInfo(m, dead, now); info.State == stateValid {
			tokens = append(tokens, info)
		}
	}
	return tokens
}

// RetireClassKeys stops this domain, and its stations from their next keys on, from trusting objects
// under the former secrets of a class. Rekey still moves such an object. It returns the generations retired.
func (d *Domain) RetireClassKeys(c *Class, confirm func() error) ([]uint32, error) {
	if d.card.IsStation {
		return nil, errStation
	}
	if len(d.view().Rotations[c.ID].Former) == 0 {
		return nil, fault.New(fault.Input, "the keys of class %s have never been replaced", c.Name).Because(ReasonNeverRotated).With(c)
	}
	if err := confirm(); err != nil {
		return nil, err
	}
	var generations []uint32
	err := d.update(func(v *view) error {
		formers := v.Rotations[c.ID].Former
		for i := range formers {
			formers[i].Retired = true
			generations = append(generations, formers[i].Generation)
		}
		return nil
	})
	return generations, err
}

// unheldGenerations returns the secrets that another copy may have made for a class, the likeliest first.
func (v *view) unheldGenerations(class keystore.ID) (guesses []keystore.FormerKey) {
	held, drawn := v.classSecrets(class, true), drawnEpochs(v.Epochs)
	if len(held) == 0 {
		guesses = append(guesses, keystore.FormerKey{Generation: 1, Secret: keystore.Secret(v.firstSeed().ClassSecret(class))})
	}
	for _, e := range slices.Backward(drawn[max(0, len(drawn)-drawnEpochsTried):]) {
		for generation := uint32(2); generation <= v.generation(class)+generationsAhead; generation++ {
			secret := ownerSeed(e).LaterClassSecret(class, generation)
			if !slices.Contains(held, secret) {
				guesses = append(guesses, keystore.FormerKey{Generation: generation, Secret: keystore.Secret(secret)})
			}
		}
	}
	return guesses
}

// findGeneration asks an object whether it has a secret that another copy of the key store made, and
// saves the one it finds.
func (t *Tap) findGeneration(s *session.Session, c *Class) (found bool, err error) {
	v := t.d.view()
	for _, guess := range v.unheldGenerations(c.ID) {
		err := s.Try(v.ownerToken(c, protocol.Identify, protocol.Secret(guess.Secret).IdentifyKey()))
		if session.Refused(err, protocol.Denied) {
			continue
		}
		if err != nil {
			return false, err
		}
		t.d.warn(fault.New(fault.Other, "found generation %d of the keys of class %s on the tag, which another copy of this key store made",
			guess.Generation, c.Name).Because(ReasonGenerationFound))
		return true, t.d.update(func(v *view) error {
			v.makeClassSecret(c.ID)
			v.keepGeneration(c.ID, guess)
			return nil
		})
	}
	return false, nil
}
