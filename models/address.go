package models

import "time"

// Address is what is known of one whitelist entry, or of an address that might become one.
type Address struct {
	PartnerID  int64
	Mode       Mode
	ClientName string
	Entry      string // as a Whitelist writes it
	Label      string
	LastUsedAt time.Time `gorm:"default:null"`

	// RefusedAt and RequestID are of the last request from it that was refused
	// although its signature was good.
	RefusedAt time.Time `gorm:"default:null"`
	RequestID string
	Dismissed bool // it is not to be offered again

	ChangeID int64 `gorm:"-"` // that would add it
}

// TableName tells GORM where addresses are stored.
func (Address) TableName() string { return "client_addresses" }

// ClientAddresses is where one client may call from, and has tried to.
type ClientAddresses struct {
	Client
	Listed   []Address // a sandbox's own; the first live client's let it in too
	Proposed []Address
	Refused  []Address // that nobody has proposed or dismissed
}

// ErrAddressGone refuses a task about an entry that the client does not have.
var ErrAddressGone = Refuse(Conflict, "error.address_gone")

// OwnWhitelist returns a live client's whitelist, or a sandbox's own addresses.
func (c Client) OwnWhitelist(dossier Dossier) Whitelist {
	if c.Mode == Sandbox {
		return c.Addresses
	}
	return dossier.For(c.Name).Connection.Whitelist
}

// MayEditAddresses is what it takes to add, label or remove a client's addresses.
func (m Mode) MayEditAddresses() Permission {
	if m == Sandbox {
		return ManageSandbox
	}
	return EditNetwork
}

// MayRemoveAddresses includes a supervisor, who can stop all of a partner's traffic.
func (m Mode) MayRemoveAddresses() Permission {
	return Permission{staff: []Role{Officer, Supervisor}, pics: m.MayEditAddresses().pics}
}

// ParseAddressLabel reads what an entry is called. It may be blank.
func ParseAddressLabel(typed string) (string, error) { return Optional(Line(60))(typed) }
