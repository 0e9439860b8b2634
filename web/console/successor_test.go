package console_test

import (
	"fmt"
	"maps"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/testing/axetest"
)

const (
	successorName = "Sinta Pengganti"
	samePersonAsk = "Is this the same person?"
)

var successorRow = models.Form{"pic_0_name": successorName, "pic_0_phone": "0811 5550 177"}

// editPeople types edits over the people of a partner's draft, and returns the
// page that checks it.
func (v *visitor) editPeople(actor models.Actor, partnerID int64, edits models.Form) page {
	draft, err := v.Onboarding.Draft(v.t.Context(), actor, partnerID)
	Must(v.t, err)
	maps.Copy(draft.Form, edits)
	Must(v.t, v.Onboarding.Save(v.t.Context(), actor, partnerID, models.SectionPeople, draft.Form))
	return v.get(paths.Partner(partnerID, "check"))
}

func (v *visitor) sendChecked(partnerID int64, check page, identity string) page {
	return v.post(paths.Partner(partnerID, "send"), models.Form{
		"revision": check.input("revision"), "reason": "Staffing.", "pic_0_identity": identity,
	})
}

// approveAt approves the change at path, whose page must say all of texts.
func (s site) approveAt(path string, texts ...string) page {
	s.t.Helper()
	supervisor := s.visitAs(models.Supervisor)
	shown := supervisor.get(path).expect(s.t, http.StatusOK, texts...)
	return supervisor.post(path+"/approve", models.Form{"digest": shown.input("digest")})
}

// expectSuccession checks that leaver, signed in as open, has no way in left,
// and returns who has the mailbox now.
func (s site) expectSuccession(leaver sample.Person, open *visitor) sample.Person {
	t := s.t
	t.Helper()
	open.get(paths.Account).expect(t, http.StatusSeeOther)
	s.stranger().post(paths.SignIn, s.rightProof(leaver)).expect(t, http.StatusUnauthorized)
	if t.Failed() {
		t.FailNow()
	}
	successor, err := s.Accept(t.Context(), leaver.Email)
	Must(t, err)
	Equal(t, "the successor has the leaver's account", successor.ID == leaver.ID, false)
	s.stranger().post(paths.SignIn, s.rightProof(successor)).expect(t, http.StatusSeeOther)

	const names = `
		select string_agg(distinct actor_name, ', ') from audit_events
		where actor_role = 'partner' and actor_id = `
	Equal(t, "the leaver in the log", Value[string](s.World, fmt.Sprint(names, leaver.ID)),
		leaver.Name)
	logged := Value[string](s.World, fmt.Sprint(names, successor.ID))
	Equal(t, "the successor in the log", logged, successor.Name)
	s.visitAs(models.Auditor).get(paths.Person(leaver.ID)).
		expect(t, http.StatusOK, leaver.Name, leaver.Email)
	Must(t, s.VerifyAudit())
	return successor
}

func TestASuccessorAtTheSameMailboxIsInvitedAfresh(t *testing.T) {
	t.Parallel()
	for _, editor := range []string{"an officer", "the partner"} {
		t.Run("edited by "+editor, func(t *testing.T) {
			s := start(t)
			leaver := s.Alfa.PIC
			author := s.Staff[models.Officer]
			if editor == "the partner" {
				author = leaver
			}
			open := s.visit(leaver)
			v := s.visit(author)
			check := v.editPeople(author.Actor, s.Alfa.ID, successorRow).
				expect(t, http.StatusOK, samePersonAsk)
			v.sendChecked(s.Alfa.ID, check, "").
				expect(t, http.StatusUnprocessableEntity, "Staffing.")
			change := v.sendChecked(s.Alfa.ID, check, "successor").location()
			open.get(paths.Account).expect(t, http.StatusOK)
			s.approveAt(change, "takes over the mailbox").expect(t, http.StatusSeeOther)

			successor := s.expectSuccession(leaver, open)
			Equal(t, "name", successor.Name, successorName)
			Equal(t, "roles", len(successor.Seats[s.Alfa.ID]), len(models.PICRoles))
			s.visitAs(models.Auditor).get(paths.Audit).expect(t, http.StatusOK, "to a successor")

			// The mailbox changes hands a second time, and only the phone shows it.
			open = s.visit(successor)
			v = s.visitAs(models.Officer)
			check = v.editPeople(s.As(models.Officer), s.Alfa.ID, models.Form{
				"pic_0_phone": "0811 5550 178",
			})
			s.approveAt(v.sendChecked(s.Alfa.ID, check, "successor").location())
			s.expectSuccession(successor, open)
		})
	}
}

func TestALeaversWaitingProposalsEndWithTheirAccount(t *testing.T) {
	t.Parallel()
	s := start(t)
	officer := s.As(models.Officer)
	rotation := models.Form(models.DefaultOverlap.Facts())
	rotation["reason"] = "Routine."
	leavers, err := s.Approvals.ProposeSecret(t.Context(), s.Alfa.PIC.Actor, s.Alfa.ID,
		forms.LiveSecret(rotation))
	Must(t, err)
	officers, err := s.Approvals.ProposeSecret(t.Context(), officer, s.Alfa.ID,
		forms.LiveSecret(rotation))
	Must(t, err)

	v := s.visitAs(models.Officer)
	check := v.editPeople(officer, s.Alfa.ID, successorRow)
	change := v.sendChecked(s.Alfa.ID, check, "successor").location()
	s.approveAt(change, "waiting proposals").expect(t, http.StatusSeeOther)

	const status = `select status from changes where id = `
	Equal(t, "the leaver's proposal", Value[string](s.World, fmt.Sprint(status, leavers)),
		"overtaken")
	Equal(t, "the officer's proposal", Value[string](s.World, fmt.Sprint(status, officers)),
		"awaiting")
	Must(t, s.VerifyAudit())
}

func TestTheSamePersonUnderANewNameKeepsTheirAccount(t *testing.T) {
	t.Parallel()
	s := start(t)
	open := s.visit(s.Alfa.PIC)
	officer := s.visitAs(models.Officer)
	check := officer.editPeople(s.As(models.Officer), s.Alfa.ID,
		models.Form{"pic_0_name": "ANI ALFA"})
	check.lacks(t, samePersonAsk)
	check = officer.editPeople(s.As(models.Officer), s.Alfa.ID, models.Form{
		"pic_0_name": "Ani Alfa Putri",
	})
	change := officer.sendChecked(s.Alfa.ID, check, "same_person").location()
	s.approveAt(change, "is the same person as").expect(t, http.StatusSeeOther)
	open.get(paths.Account).expect(t, http.StatusOK, "Ani Alfa Putri")
	s.visitAs(models.Auditor).get(paths.Audit).
		expect(t, http.StatusOK, "changed the name of Ani Alfa")
}

// The first release did not ask, so its changes hold no answer.
func TestAChangeThatHoldsNoAnswerTakesANewNameForASuccessor(t *testing.T) {
	t.Parallel()
	t.Run("waiting", func(t *testing.T) {
		s := start(t)
		open := s.visit(s.Alfa.PIC)
		change, err := s.ProposeEdit(t.Context(), s.Alfa, "Staffing.", successorRow)
		Must(t, err)
		s.approveAt(paths.Change(change), "Nobody has said").expect(t, http.StatusSeeOther)
		s.expectSuccession(s.Alfa.PIC, open)
	})
	t.Run("scheduled", func(t *testing.T) {
		s := start(t)
		open := s.visit(s.Alfa.PIC)
		edits := maps.Clone(successorRow)
		edits["effective_at"] = "2026-03-10T10:01"
		s.Clock.Advance(58 * time.Second)
		s.Edit(s.Alfa, edits)
		s.Clock.Advance(time.Minute)
		Eventually(t, "it takes effect", func() bool {
			return Value[int](s.World,
				`select count(*) from changes where status = 'scheduled'`) == 0
		})
		s.expectSuccession(s.Alfa.PIC, open)
	})
}

func TestANewcomerDoesNotInheritTheAccountOfAFormerPIC(t *testing.T) {
	t.Parallel()
	for _, way := range []string{"a dossier", "an application"} {
		t.Run("named in "+way, func(t *testing.T) {
			s := start(t)
			leaver := s.Alfa.PIC
			open := s.visit(leaver)
			s.Edit(s.Alfa, models.Form{"pic_0_email": "sementara@alfa.example"})
			if way == "a dossier" {
				s.Edit(s.Alfa, models.Form{
					"pic_0_email": leaver.Email,
					"pic_0_name":  successorName,
				})
			} else {
				application := models.Form{
					"company_name": "PT Baru",
					"name":         successorName,
					"email":        leaver.Email,
				}
				s.stranger().post(paths.Apply, application)
			}
			s.expectSuccession(leaver, open)
		})
	}
}

func TestAnApplicantWhoHasLeftIsSucceededToo(t *testing.T) {
	t.Parallel()
	for _, grant := range []string{"approval", "an early sandbox"} {
		t.Run("at "+grant, func(t *testing.T) {
			s := start(t)
			ctx := t.Context()
			partner := applicant(t, nil)
			Must(t, s.ApplyOnline(ctx, partner))
			Must(t, s.Fill(ctx, s.As(models.Officer), partner))
			open := s.visit(partner.PIC)
			officer := s.visitAs(models.Officer)
			officer.editPeople(s.As(models.Officer), partner.ID, successorRow)
			var sent page
			if grant == "approval" {
				draft, err := s.Onboarding.Draft(ctx, s.As(models.Officer), partner.ID)
				Must(t, err)
				for _, document := range draft.Documents.Unchecked() {
					accept := forms.DocumentDecision(models.Form{"status": "accepted"})
					Must(t, s.Onboarding.Decide(ctx, s.As(models.Officer), document.ID, accept))
				}
				check := officer.get(paths.Partner(partner.ID, "check")).
					expect(t, http.StatusOK, samePersonAsk)
				sent = officer.sendChecked(partner.ID, check, "successor")
			} else {
				path := paths.Partner(partner.ID, "early-sandbox")
				officer.post(path, nil).expect(t, http.StatusUnprocessableEntity, samePersonAsk)
				sent = officer.post(path, models.Form{"pic_0_identity": "successor"})
			}
			s.approveAt(sent.location(), "takes over the mailbox").expect(t, http.StatusSeeOther)
			successor := s.expectSuccession(partner.PIC, open)
			Equal(t, "manages the partner", successor.CanFor(models.ManagePartner, partner.ID),
				true)
			if grant != "approval" {
				Must(t, s.Onboarding.Decline(ctx, s.As(models.Officer), partner.ID, "No."))
				s.visit(successor).get(paths.Partner(partner.ID)).expect(t, http.StatusOK)
			}
		})
	}
}

func TestOnePartnerCannotEndAnAccountThatAnotherUses(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	shared := s.Alfa.PIC
	officer := s.visitAs(models.Officer)
	check := officer.editPeople(s.As(models.Officer), s.Alfa.ID, successorRow)
	waiting := officer.sendChecked(s.Alfa.ID, check, "successor").location()

	// Bravo names the same mailbox meanwhile. Staff are told whose it is, and
	// Bravo is not.
	bravo := s.visit(s.Bravo.PIC)
	check = bravo.editPeople(s.Bravo.PIC.Actor, s.Bravo.ID, models.Form{
		"pic_1_name":  "Bu Ani",
		"pic_1_email": shared.Email,
		"pic_1_phone": "08115550101",
		"pic_1_roles": "pic_fraud",
	})
	check.lacks(t, shared.Name, samePersonAsk)
	joining := bravo.sendChecked(s.Bravo.ID, check, "").location()
	bravo.get(joining).lacks(t, shared.Name)
	s.approveAt(joining, "is the account of "+shared.Name).expect(t, http.StatusSeeOther)

	open := s.visit(shared)
	s.approveAt(waiting).expect(t, http.StatusConflict, "another partner")
	check = officer.editPeople(s.As(models.Officer), s.Alfa.ID, successorRow)
	officer.sendChecked(s.Alfa.ID, check, "successor").
		expect(t, http.StatusConflict, "another partner")
	open.get(paths.Partner(s.Bravo.ID)).expect(t, http.StatusOK)

	Must(t, s.Users.LockOut(ctx, s.As(models.Officer), shared.ID, "Left both."))
	s.approveAt(waiting).expect(t, http.StatusSeeOther)
	successor := s.expectSuccession(shared, open)
	Equal(t, "the successor's only partner", successor.Seats.Sole(), s.Alfa.ID)
}

func TestWhoeverNamesASuccessorCannotHaveThemAsASecondPerson(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	s.Edit(s.Alfa, models.Form{
		"pic_1_name":  "Eko",
		"pic_1_email": "it@alfa.example",
		"pic_1_phone": "08115550101",
		"pic_1_roles": "pic_private_key",
	})
	manager := s.visit(s.Alfa.PIC)
	check := manager.editPeople(s.Alfa.PIC.Actor, s.Alfa.ID,
		models.Form{"pic_1_name": successorName})
	sent := manager.post(paths.Partner(s.Alfa.ID, "send"), models.Form{
		"revision": check.input("revision"), "reason": "Staffing.", "pic_1_identity": "successor",
	})
	s.approveAt(sent.location()).expect(t, http.StatusSeeOther)
	successor, err := s.Accept(ctx, "it@alfa.example")
	Must(t, err)

	form := models.Form(models.DefaultOverlap.Facts())
	form["reason"] = "Rotation."
	path := manager.post(paths.Partner(s.Alfa.ID, "rotate-secret"), form).location()
	second := s.visit(successor)
	answer := second.post(path+"/approve", models.Form{"digest": second.get(path).input("digest")})
	Equal(t, "refused as related",
		strings.Contains(answer.text, "You count as two people from"), true)
	answer.expect(t, http.StatusConflict)
}

func TestAnImportedRowThatNamesAnotherPartnersMailboxIsAskedAbout(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	officer := s.As(models.Officer)
	partner := applicant(t, models.Form{"pic_0_email": s.Alfa.PIC.Email})
	file := models.Import{Lines: []models.ImportLine{{Row: 2, Form: maps.Clone(partner.Form)}}}
	preview, err := s.Onboarding.Preview(ctx, officer, "partners.csv", file)
	Must(t, err)
	Must(t, s.Onboarding.Import(ctx, officer, preview))
	partner.ID = Value[int64](s.World, `select id from partners where channel = 'imported'`)
	Must(t, s.Fill(ctx, officer, partner))

	v := s.visitAs(models.Officer)
	check := v.get(paths.Partner(partner.ID, "check")).
		expect(t, http.StatusOK, "is the account of "+s.Alfa.PIC.Name)
	v.sendChecked(partner.ID, check, "").expect(t, http.StatusUnprocessableEntity)
	v.sendChecked(partner.ID, check, "successor").expect(t, http.StatusConflict, "another address")
	v.sendChecked(partner.ID, check, "same_person").expect(t, http.StatusSeeOther)
}

func TestOnlyAChangeThatTakesEffectTellsOfASuccessor(t *testing.T) {
	t.Parallel()
	s := start(t)
	pages := axetest.Pages{}
	officer := s.visitAs(models.Officer)
	supervisor := s.visitAs(models.Supervisor)
	propose := func() string {
		check := officer.editPeople(s.As(models.Officer), s.Alfa.ID, successorRow)
		officer.sendChecked(s.Alfa.ID, check, "").keep(pages, "the question")
		return officer.sendChecked(s.Alfa.ID, check, "successor").location()
	}
	rejected := propose()
	supervisor.get(rejected).
		expect(t, http.StatusOK, "takes over the mailbox").keep(pages, "the decision")
	supervisor.post(rejected+"/reject", models.Form{"note": "Not yet."}).
		expect(t, http.StatusSeeOther)
	supervisor.get(rejected).lacks(t, "takes over the mailbox")

	approved := propose()
	s.approveAt(approved).expect(t, http.StatusSeeOther)
	supervisor.get(approved).expect(t, http.StatusOK, "takes over the mailbox")
	leaver := officer.get(paths.Person(s.Alfa.PIC.ID)).
		expect(t, http.StatusOK, "passed to a successor")
	leaver.lacks(t, paths.Person(s.Alfa.PIC.ID, "reset"))
	leaver.keep(pages, "the leaver")
	t.Run("its pages pass axe", pages.Check)
}
