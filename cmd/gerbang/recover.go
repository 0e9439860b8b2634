package main

import (
	"context"
	"errors"
	"fmt"
	"os/user"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/views/paths"
)

type recoverCommand struct {
	storage
	Email     string `required:"" placeholder:"ADDRESS" help:"The admin or supervisor to let back in."`
	Reason    string `required:"" placeholder:"TEXT" help:"Why, for the audit log."`
	NewName   string `and:"new" placeholder:"NAME" help:"With --new-role, create the account if the address has none."`
	NewRole   string `and:"new" placeholder:"ROLE" help:"admin or supervisor."`
	PublicURL string `default:"http://127.0.0.1:8080" placeholder:"URL" help:"Where people reach Gerbang (default: ${default})."`
	Name      string `default:"Gerbang" placeholder:"NAME" help:"The provider's name, as serve has it."`
}

func (recoverCommand) Help() string {
	return `It takes away the person's password and second factor, and prints a one-time link. It is audited, and mailed to every admin, supervisor and auditor.

Example:

  gerbang recover --email adi@bank.example --reason "Lost phone and recovery codes" --public-url https://snap.bank.example`
}

func (r *recoverCommand) Validate() error {
	var errs [4]error
	var role models.Role
	if r.Email, errs[0] = models.Optional(models.ParseEmail)(r.Email); errs[0] != nil {
		errs[0] = errors.New("--email is not an address: write it as adi@bank.example")
	}
	if r.Reason, errs[1] = models.ParseReason(r.Reason); errs[1] != nil {
		errs[1] = errors.New("--reason is needed, in at most 1,000 characters")
	}
	if r.NewName, errs[2] = models.Optional(models.ParseName)(r.NewName); errs[2] != nil {
		errs[2] = errors.New("--new-name is over 200 characters")
	}
	if role, errs[3] = models.Optional(
		models.OneOf([]models.Role{models.Admin, models.Supervisor}),
	)(
		r.NewRole,
	); errs[3] != nil {
		errs[3] = errors.New("--new-role must be admin or supervisor")
	}
	r.NewRole = string(role)
	return errors.Join(errs[:]...)
}

func (r *recoverCommand) Run(ctx context.Context, term terminal) error {
	operator, err := whoRuns()
	if err != nil {
		return err
	}
	return r.withExistingDatabase(ctx, term, func(url string) error {
		config := r.config(url, term)
		config.PublicURL, config.Name = r.PublicURL, r.Name
		p, err := instance.Open(ctx, config)
		if err != nil {
			return err
		}
		defer p.Close()
		token, err := p.Users.Rescue(
			ctx,
			models.User{Email: r.Email, Name: r.NewName, Role: models.Role(r.NewRole)},
			operator,
			r.Reason,
		)
		if err == nil {
			term.printf(
				"Give this link to %s. It works once, for %d days.\n\n  %s%s\n",
				r.Email,
				users.InvitationDays,
				p.Config.PublicURL,
				paths.Welcome(token.RevealText()),
			)
		}
		return err
	})
}

func whoRuns() (string, error) {
	operator, err := user.Current()
	if err != nil {
		return "", fmt.Errorf("the audit log must say who ran this: %w", err)
	}
	return operator.Username, nil
}
