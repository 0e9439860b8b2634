package console

import (
	"slices"

	"github.com/gofiber/fiber/v2"

	m "github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/paths"
)

// A route's permission is the least that it takes; on a route with a :partner, it is needed for that partner.
// The commands check again, and know more.
type route struct {
	method, path string
	needs        *m.Permission // nil if it needs no sign-in
	handle       handler
}

func page(path string, needs *m.Permission, show handler) []route {
	return []route{{fiber.MethodGet, path, needs, show}}
}

func action(path string, needs *m.Permission, do handler) []route {
	return []route{{fiber.MethodPost, path, needs, do}}
}

func form(path string, needs *m.Permission, show, do handler) []route {
	return slices.Concat(page(path, needs, show), action(path, needs, do))
}

func (c *Console) routes() []route {
	const (
		partner = paths.Partners + "/:partner<min(1)>"
		change  = paths.Changes + "/:change<min(1)>"
		wallet  = paths.Wallets + "/:wallet<min(1)>"
		person  = "/people/:person<min(1)>"
	)
	routes := slices.Concat(
		form(paths.SignIn, nil, c.signInForm, c.signIn),
		form("/welcome/:token", nil, c.welcomeForm, c.enrol),
		form(paths.ForgotPassword, nil, c.forgotPasswordForm, c.forgotPassword),
		form("/reset-password/:token", nil, c.resetPasswordForm, c.resetPassword),
		action(paths.Language, nil, c.chooseLanguage),
		page(paths.PGPKey, nil, c.pgpKey),

		page(paths.Home, &m.UseConsole, c.home),
		page(paths.Search, &m.UseConsole, c.search),
		page(paths.Account, &m.UseConsole, c.showAccount),
		form(paths.Password, &m.UseConsole, c.passwordForm, c.changePassword),
		form(paths.RecoveryCodes, &m.UseConsole, c.renewCodesForm, c.renewCodes),
		action(paths.EndSession, &m.UseConsole, c.endSession),
		action(paths.SignOut, &m.UseConsole, c.signOut),

		page(paths.Partners, &m.ViewPartner, c.listPartners),
		form(paths.NewPartner, &m.RegisterPartner, c.registerForm, c.register),
		page(partner, &m.ViewPartner, c.showPartner),
		page(partner+"/dossier", &m.ViewPartner, c.showDossier),
		form(partner+"/edit", &m.EditDossier, c.editDossierForm, c.editDossier),
		page(partner+"/people", &m.ViewPartner, c.listPICs),
		form(partner+"/suspend", &m.SuspendPartner, c.suspendForm, c.suspend),
		form(partner+"/reinstate", &m.ManagePartner, c.reinstateForm, c.reinstate),

		page(partner+"/keys", &m.ViewPartner, c.showKeys),
		form(partner+"/sandbox", &m.OpenSandbox, c.sandboxForm, c.openSandbox),
		page("/packages/:package<min(1)>", &m.ReceivePackage, c.downloadPackage),
		page(partner+"/balance", &m.ViewMoney, c.showBalance),
		form(partner+"/fund", &m.FundPartner, c.fundForm, c.fund),

		page(paths.Changes, &m.UseConsole, c.listChanges),
		page(change, &m.UseConsole, c.showChange),
		action(change+"/approve", &m.UseConsole, c.approve),
		action(change+"/reject", &m.UseConsole, c.reject),
		action(change+"/withdraw", &m.UseConsole, c.withdraw),

		page(paths.Topups, &m.ViewMoney, c.listTopups),
		page(paths.Topups+"/:reference", &m.ViewMoney, c.showTopup),

		page(paths.Wallets, &m.ViewWallets, c.listWallets),
		form(paths.NewWallet, &m.OpenWallet, c.openWalletForm, c.openWallet),
		form(paths.WalletCaps, &m.SetWalletCaps, c.walletCapsForm, c.setWalletCaps),
		page(wallet, &m.ViewWallets, c.showWallet),
		form(wallet+"/restrict", &m.RestrictWallet, c.restrictWalletForm, c.restrictWallet),
		form(wallet+"/reactivate", &m.ReactivateWallet, c.reactivateWalletForm, c.reactivateWallet),

		page(paths.Audit, &m.ViewAudit, c.listEvents),
		page(paths.Audit+"/:event<min(1)>", &m.ViewAudit, c.showEvent),

		page(paths.Staff, &m.ViewSettings, c.listStaff),
		form(paths.NewStaff, &m.Administer, c.inviteStaffForm, c.inviteStaff),
		page(person, &m.UseConsole, c.showPerson),
		action(person+"/invite", &m.UseConsole, c.inviteAgain),
		form(person+"/role", &m.Administer, c.roleForm, c.changeRole),
		form(person+"/reset", &m.UseConsole, c.resetForm, c.reset),
		form(person+"/lock-out", &m.UseConsole, c.lockOutForm, c.lockOut),

		page(paths.Mail, &m.ViewSettings, c.showMail),
		action(paths.MailTest, &m.Administer, c.testMail),
		form(paths.MailServer, &m.Administer, c.mailServerForm, c.setMailServer),
	)
	if c.demo == nil {
		return routes
	}
	return slices.Concat(routes,
		action(paths.DemoSignIn, nil, c.demoSignIn),
		page(paths.DemoMail, nil, c.listCaughtMail),
		page(paths.DemoMail+"/:message", nil, c.showCaughtMail),
		page(paths.DemoMail+"/:message/attachment", nil, c.downloadCaughtAttachment),
	)
}
