package cli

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
	return `It takes away the person's password and second factor, and prints a one-time
link. It is audited, and mailed to every admin, supervisor and auditor.

Example:

  gerbang recover --email adi@bank.example --reason "Lost phone and recovery codes" --public-url https://snap.bank.example`
}

func (r *recoverCommand) Validate() error {
	var problems []error
	var err error
	r.Email, err = models.Optional(models.ParseEmail)(r.Email)
	if err != nil {
		problems = append(
			problems,
			errors.New("--email is not an address: write it as adi@bank.example"),
		)
	}
	r.Reason, err = models.ParseReason(r.Reason)
	if err != nil {
		problems = append(problems, errors.New("--reason is needed, in at most 1,000 characters"))
	}
	r.NewName, err = models.Optional(models.ParseName)(r.NewName)
	if err != nil {
		problems = append(problems, errors.New("--new-name is over 200 characters"))
	}
	parseRole := models.OneOf([]models.Role{models.Admin, models.Supervisor})
	role, err := models.Optional(parseRole)(r.NewRole)
	if err != nil {
		problems = append(problems, errors.New("--new-role must be admin or supervisor"))
	}
	r.NewRole = string(role)
	return errors.Join(problems...)
}

func (r *recoverCommand) Run(ctx context.Context, term terminal, host Host) error {
	operator, err := operatorName()
	if err != nil {
		return err
	}
	return r.withExistingDatabase(ctx, term, func(url string) error {
		config := r.config(url, term)
		config.PublicURL = r.PublicURL
		config.Name = r.Name
		config.Wallets = host.Wallets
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
		if err != nil {
			return err
		}
		term.printf(
			"Give this link to %s. It works once, for %d days.\n\n  %s%s\n",
			r.Email,
			users.InvitationDays,
			p.Config.PublicURL,
			paths.Welcome(token.RevealText()),
		)
		return nil
	})
}

func operatorName() (string, error) {
	operator, err := user.Current()
	if err != nil {
		return "", fmt.Errorf("the audit log must say who ran this: %w", err)
	}
	return operator.Username, nil
}
