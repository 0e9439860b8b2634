// Package sample fills a provider with invented people and companies, for the
// demo and for tests. It has no way in of its own: it gives the commands that
// the console gives, and reads its mail as people do.
package sample

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/netip"
	"regexp"
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/inbox"
)

// Builder acts for the people of one provider, whose jobs must be running and
// whose mail must go to Inbox.
type Builder struct {
	*instance.Instance
	Inbox *inbox.Inbox
	Staff map[models.Role]Person
}

// Person is someone who has enrolled, with what they sign in with.
type Person struct {
	models.Actor
	Password, TOTP keys.Secret
	RecoveryCodes  []keys.Secret
}

// Office is where the sample people work: an address kept for documentation.
var Office = models.Origin{Address: netip.MustParseAddr("192.0.2.10")}

var staffNames = map[models.Role]string{
	models.Officer:    "Oki Contoh",
	models.Supervisor: "Sari Teladan",
	models.Finance:    "Fajar Umpama",
	models.Risk:       "Rina Misal",
	models.Admin:      "Adi Rekaan",
	models.Auditor:    "Ayu Andaian",
}

// EmailOf returns the address of the member of staff in that role.
func EmailOf(role models.Role) string { return string(role) + "@provider.example" }

// HireStaff sets up the first two accounts, who then invite one person in each
// other role.
func (b *Builder) HireStaff(ctx context.Context) error {
	b.Staff = map[models.Role]Person{}
	links, err := b.Users.OfferSetup(ctx)
	if err != nil {
		return err
	}
	for _, link := range links {
		person, err := b.enrol(ctx, link.Token, staffNames[link.Role], EmailOf(link.Role))
		if err != nil {
			return err
		}
		b.Staff[link.Role] = person
	}
	for _, role := range models.StaffRoles {
		if _, hired := b.Staff[role]; hired {
			continue
		}
		person, err := b.Hire(ctx, staffNames[role], EmailOf(role), role)
		if err != nil {
			return err
		}
		b.Staff[role] = person
	}
	return nil
}

// SignIn returns a builder that acts as some of the sample staff of a provider
// that was filled earlier.
func SignIn(ctx context.Context, p *instance.Instance, roles ...models.Role) (*Builder, error) {
	b := &Builder{Instance: p, Staff: map[models.Role]Person{}}
	for _, role := range roles {
		session, err := p.Users.SignInUnproven(ctx, Office, EmailOf(role))
		if err != nil {
			return nil, fmt.Errorf("signing in as the %s: %w", role, err)
		}
		actor, err := p.Users.Resume(ctx, Office, session)
		if err != nil {
			return nil, fmt.Errorf("signing in as the %s: %w", role, err)
		}
		b.Staff[role] = Person{Actor: actor}
	}
	return b, nil
}

// Hire invites one more member of staff, who accepts.
func (b *Builder) Hire(ctx context.Context, name, email string, role models.Role) (Person, error) {
	input := approvals.StaffInput{Name: name, Email: email, Role: role}
	change, err := b.Approvals.ProposeStaff(ctx, b.As(models.Admin), input)
	if err := b.Approve(ctx, change, err); err != nil {
		return Person{}, err
	}
	return b.Accept(ctx, email)
}

// As returns the member of staff in that role.
func (b *Builder) As(role models.Role) models.Actor { return b.Staff[role].Actor }

// Approve has the supervisor approve a change, unless proposing it failed.
func (b *Builder) Approve(ctx context.Context, id int64, proposing error) error {
	if proposing != nil {
		return proposing
	}
	change, err := b.Approvals.Get(ctx, b.As(models.Supervisor), id)
	if err != nil {
		return err
	}
	return b.Approvals.Approve(ctx, b.As(models.Supervisor), id, change.Digest, "")
}

var invitationLink = regexp.MustCompile(`/welcome/(\w+)`)

// Link waits for an invitation to that address that still works, and returns its token.
func (b *Builder) Link(ctx context.Context, email string) (keys.Secret, error) {
	var token keys.Secret
	_, err := b.Inbox.Await(ctx, func(mail models.CaughtMail) bool {
		link := invitationLink.FindStringSubmatch(mail.Text)
		if mail.To != email || link == nil {
			return false
		}
		token = keys.SecretText(link[1])
		_, err := b.Users.Invitation(ctx, token)
		return err == nil
	})
	if err != nil {
		return keys.Secret{}, err
	}
	return token, nil
}

// Accept enrols the person who has been invited at that address.
func (b *Builder) Accept(ctx context.Context, email string) (Person, error) {
	token, err := b.Link(ctx, email)
	if err != nil {
		return Person{}, err
	}
	return b.enrol(ctx, token, "", email)
}

func (b *Builder) enrol(
	ctx context.Context,
	token keys.Secret,
	name, email string,
) (Person, error) {
	invitation, err := b.Users.Invitation(ctx, token)
	if err != nil {
		return Person{}, err
	}
	person := Person{
		Password: keys.SecretText(strings.ToLower(rand.Text()[:16])),
		TOTP:     invitation.TOTPSecret,
	}
	proof := users.Proof{
		Email:    email,
		Password: person.Password,
		Code:     keys.TOTPCode(person.TOTP, b.Config.Now()),
	}
	enrolment, err := b.Users.Enrol(ctx, Office, token, name, proof)
	if err != nil {
		return Person{}, fmt.Errorf("enrolling %s: %w", email, err)
	}
	person.RecoveryCodes = enrolment.RecoveryCodes
	person.Actor, err = b.Users.Resume(ctx, Office, enrolment.Session)
	if err != nil {
		return Person{}, err
	}
	return person, nil
}
