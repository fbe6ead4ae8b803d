package domain

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/store/objectlist"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// stationPublic and stationSecret are the two parts of a file of station keys. A new member without
// a version is one that version 1.0 does no harm by ignoring.
type (
	stationPublic struct {
		Sequence uint32           `json:"sequence"`
		Issued   keystore.Time    `json:"issued,omitempty"`
		Epochs   []uint32         `json:"epochs"`
		Gaps     []keystore.Gap   `json:"gaps,omitempty"` // a station that ignores them only loses epochs it could have kept
		Tokens   []keystore.Terms `json:"tokens"`
		Classes  []keystore.Class `json:"classes"`
		Blocked  int              `json:"blocked,omitempty" since:"2"` // how many ids
		// Long marks a file that its unblocked ids could make too long for version 1.
		Long bool `json:"long,omitempty" since:"2"`
	}
	stationSecret struct {
		Epochs    []keystore.Epoch                    `json:"epochs"`
		Keys      [][]keystore.Key                    `json:"keys"`                       // for each token
		Tables    map[int]keystore.Tables             `json:"tables,omitempty" since:"2"` // by a token's position
		Objects   map[keystore.ID]keystore.ObjectList `json:"objects,omitempty" since:"2"`
		Blocked   []byte                              `json:"blocked,omitempty" since:"2"`
		Unblocked []byte                              `json:"unblocked,omitempty"`
	}
)

// ReasonPermitsExpired is for an export that would keep an expiry that has passed.
const ReasonPermitsExpired fault.Reason = "permits-expired"

// firstValidity is how long, in seconds, a station's first tokens last unless an expiry is given.
const firstValidity = 30 * 24 * 60 * 60

// ExportOptions say what is to differ from a station's last export.
type ExportOptions struct {
	Permits []string      // each CLASS.METHOD; nil keeps them, and an empty list gives none
	Expiry  keystore.Time // 0 keeps it
	Spare   *int          // how many objects with per-object keys to cover ahead of their install
}

// An Export is one station's keys.
type Export struct {
	StationInfo
	Expiry  keystore.Time
	Blocked int            // how many ids
	Objects map[string]int // how many are covered, by class with per-object keys
	File    []byte
}

// An exporter is one export in progress, to any number of stations.
type exporter struct {
	*view
	ExportOptions
	d        *Domain
	covered  map[keystore.ID]objectlist.List // by class
	warnings []error
}

// ExportStation returns a station's keys: the live member seeds, the blocks, and tokens for each
// CLASS.METHOD. With nil for those, or 0 for the expiry, the station keeps those of its last export.
func (d *Domain) ExportStation(ref string, methods []string, expiry keystore.Time) (StationInfo, []byte, error) {
	exports, err := d.ExportStations([]string{ref}, ExportOptions{Permits: methods, Expiry: expiry})
	if err != nil {
		return StationInfo{}, nil, err
	}
	return exports[0].StationInfo, exports[0].File, nil
}

// ExportStations is ExportStation for several stations, all or none. One whose tokens have expired gets
// them as they are, with a warning, so that it does not keep the others from their keys.
func (d *Domain) ExportStations(refs []string, o ExportOptions) ([]Export, error) {
	permits, err := d.permits(o.Permits)
	if err != nil {
		return nil, err
	}
	if o.Expiry != 0 {
		if err := d.checkExpiry(o.Expiry); err != nil {
			return nil, err
		}
	}
	e := exporter{ExportOptions: o, d: d, covered: map[keystore.ID]objectlist.List{}}
	exports := make([]Export, len(refs))
	err = d.update(func(v *view) error {
		e.view = v
		for i, ref := range refs {
			s, err := v.station(ref)
			if err != nil {
				return err
			}
			if s.Revoked {
				return errRevoked(s)
			}
			if o.Permits != nil {
				s.Permits = permits
			}
			expiry, lapsed := e.expiryFor(s)
			if lapsed != nil && len(refs) == 1 {
				return lapsed
			}
			if lapsed != nil {
				e.warnings = append(e.warnings, lapsed)
			}
			exports[i], err = e.export(s, expiry)
			if err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, warning := range e.warnings {
		d.warn(warning)
	}
	return exports, nil
}

// permits resolves each CLASS.METHOD, and groups the methods by class.
func (d *Domain) permits(refs []string) ([]keystore.Permit, error) {
	permits := []keystore.Permit{}
	for _, ref := range refs {
		c, method, err := d.SplitMethod(ref)
		if err != nil {
			return nil, err
		}
		i := slices.IndexFunc(permits, func(p keystore.Permit) bool { return p.Class == c.ID })
		if i < 0 {
			permits = append(permits, keystore.Permit{Class: c.ID, Methods: []string{method}})
		} else if !slices.Contains(permits[i].Methods, method) {
			permits[i].Methods = append(permits[i].Methods, method)
		}
	}
	return permits, nil
}

// expiryFor returns the expiry of a station's new tokens, with an error if it has passed.
func (e *exporter) expiryFor(s *keystore.Station) (expiry keystore.Time, lapsed error) {
	if e.Expiry != 0 {
		return e.Expiry, nil
	}
	last, now := e.lastExpiry(s), e.standing.now
	if last == 0 {
		return now + firstValidity, nil
	}
	if last <= now && len(s.Permits) > 0 {
		return last, fault.New(fault.Input, "the permits of station %s expired at %s", text.Quote(s.Card.Name), last).Because(ReasonPermitsExpired)
	}
	return last, nil
}

// lastExpiry returns the expiry of the tokens that a station was last given, or 0 if it has had none.
func (v *view) lastExpiry(s *keystore.Station) keystore.Time {
	if s.Expiry != 0 {
		return s.Expiry
	}
	id := s.Card.ID()
	for _, m := range slices.Backward(v.Minted) {
		if m.Station == id {
			return m.Expiry
		}
	}
	return 0
}

// noteExpiry makes lastExpiry right. The record of a serial usually tells it, which version 1 can hold.
func (v *view) noteExpiry(s *keystore.Station, expiry keystore.Time) {
	s.Expiry = 0
	if recorded := v.lastExpiry(s); recorded != 0 && recorded != expiry {
		s.Expiry = expiry
	}
}

// export makes the file, and notes in the key store what the station got.
func (e *exporter) export(s *keystore.Station, expiry keystore.Time) (Export, error) {
	if e.standing.restored() && s.Sequence != 0 && s.Sequence <= e.standing.restore.Serial {
		e.warnings = append(e.warnings, fault.New(fault.Other, "this key store is a restored copy: since the backup, station %s may have been revoked, or its permits cut",
			text.Quote(s.Card.Name)).Because(ReasonRestored))
	}
	public := stationPublic{Issued: e.standing.now, Blocked: e.decisions().Blocked.Len(), Long: len(e.Unblocked) > 256<<10}
	secret := stationSecret{
		Blocked: e.Blocked, Unblocked: e.Unblocked,
		Tables: map[int]keystore.Tables{}, Objects: map[keystore.ID]keystore.ObjectList{},
	}
	e.exportEpochs(s, &public, &secret)
	for _, permit := range s.Permits {
		terms := keystore.Terms{Issuer: e.id, Holder: e.id, Class: permit.Class, Methods: permit.Methods, Expiry: expiry}
		if err := e.addTokens(s, terms, &public, &secret); err != nil {
			return Export{}, err
		}
	}
	e.noteExpiry(s, expiry)
	s.Blocks = e.latestDecision()

	file, err := envelope.New(envelope.StationKeys, e.Contents, s.Card, public, secret)
	export := Export{StationInfo: e.stationInfo(s), Expiry: expiry, Blocked: public.Blocked, Objects: map[string]int{}, File: file}
	for class := range secret.Objects {
		export.Objects[e.classLabel(class)] = e.covered[class].Len()
	}
	return export, err
}

// addTokens adds a token under each class secret that is not retired, the oldest first. A station's new
// tokens replace its old ones, and it must go on serving the objects that have not been rekeyed yet.
func (e *exporter) addTokens(s *keystore.Station, terms keystore.Terms, public *stationPublic, secret *stationSecret) error {
	c := e.classByID(terms.Class)
	if c == nil {
		return keystore.ErrDamaged
	}
	if _, err := e.classSecret(c); err != nil {
		return err
	}
	needsTables := c.PerObject && !slices.Equal(terms.Methods, []string{protocol.Identify})
	if needsTables && !slices.Contains(terms.Methods, protocol.Identify) {
		terms.Methods = append(slices.Clone(terms.Methods), protocol.Identify) // to know which key to use
	}
	serial, err := e.stationSerial(s.Card.ID(), terms)
	if err != nil {
		return err
	}
	terms.Serial = serial
	for _, classSecret := range slices.Backward(e.classSecrets(c.ID, false)) {
		token := e.signUnder(classSecret, c, terms)
		if needsTables {
			if err := e.addTables(c, classSecret, &token, len(public.Tokens), secret); err != nil {
				return err
			}
		}
		public.Tokens = append(public.Tokens, token.Terms)
		secret.Keys = append(secret.Keys, token.Keys)
	}
	if c != Manager {
		public.Classes = append(public.Classes, c.record)
	}
	return nil
}

// addTables gives the token at a position a key for each object, in place of its one key for each method.
func (e *exporter) addTables(c *Class, classSecret protocol.Secret, token *keystore.Token, position int, secret *stationSecret) error {
	objects, err := e.cover(c)
	if err != nil {
		return err
	}
	keys := objects.Len() * (len(token.Methods) - 1)
	for _, tables := range secret.Tables {
		for _, table := range tables {
			keys += len(table) / keySize
		}
	}
	if keys > MaxTableKeys {
		return fault.New(fault.Input, "with %d objects of class %s, a station would need more than %d keys: one for each object, method and class key in use",
			objects.Len(), c.Name, MaxTableKeys).Because(ReasonTooManyObjects)
	}
	secret.Objects[c.ID] = keystore.ObjectList{Key: e.numberingKey(c.ID), Ranges: objects}
	secret.Tables[position] = e.objectTables(classSecret, token.Terms, objects)
	for i, method := range token.Methods {
		if method != protocol.Identify {
			token.Keys[i] = keystore.Key{}
		}
	}
	return nil
}

// stationSerial gives a station one serial for each class, however often its keys are exported, so
// that revoking it takes one place in an object's table. The record covers all that the serial opens.
func (v *view) stationSerial(station keystore.ID, terms keystore.Terms) (uint32, error) {
	dead := v.graveyard()
	for i := range v.Minted {
		m := &v.Minted[i]
		if m.Station != station || m.Class != terms.Class || dead.holds(*m) {
			continue
		}
		if m.Serial <= v.standing.restore.Serial {
			continue // the lost key store may have revoked it
		}
		m.Expiry = max(m.Expiry, terms.Expiry)
		m.Methods = slices.Concat(m.Methods, terms.Methods)
		slices.Sort(m.Methods)
		m.Methods = slices.Compact(m.Methods)
		return m.Serial, nil
	}
	serial, err := v.nextSerial()
	if err != nil {
		return 0, err
	}
	terms.Serial = serial
	v.Minted = append(v.Minted, keystore.Minted{Terms: terms, Station: station})
	return serial, nil
}
