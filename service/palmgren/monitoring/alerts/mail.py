"""Put a message into words, and hand it to the operator's mail server."""

import smtplib
import ssl
from contextlib import closing, suppress
from email import policy
from email.message import EmailMessage

from palmgren.formats.errors import shortened
from palmgren.monitoring.alerts import attempts
from palmgren.monitoring.alerts.channels import Channels, MailServer
from palmgren.monitoring.alerts.schemas import Event

# Lines may be as long as SMTP allows, so that no link is broken.
_POLICY = policy.SMTP.clone(max_line_length=998, cte_type="7bit")


def compose(
    channels: Channels, subscription: str, address: str, message_id: str, event: Event
) -> EmailMessage:
    """Write the mail. Its headers hold keys and the catalogue's words, and no free text."""
    alert, sender = event.data, channels.sender
    if event.type == "test":
        subject, lines = "Test", [alert.message]
    else:
        resolved = "Resolved: " if alert.resolved_at else ""
        subject, lines = f"{alert.structure}: {resolved}{alert.title}", _lines(channels, event)
    lines += ["", f"You get this through Palmgren's subscription '{subscription}'."]
    mail = EmailMessage(_POLICY)
    mail["From"], mail["To"], mail["Subject"] = sender, address, f"[Palmgren] {subject}"
    mail["Date"], mail["Message-ID"] = event.timestamp, f"<{message_id}@{sender.domain}>"
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content("\n".join(lines))
    return mail


def _lines(channels: Channels, event: Event) -> list[str]:
    alert = event.data
    name = f" ({shortened(alert.structure_name, 200)})" if alert.structure_name else ""
    where = [f"Structure: {alert.structure}{name}"]
    if alert.zones:
        label = f"Zones ({len(alert.zones)})" if len(alert.zones) > 1 else "Zone"
        where.append(shortened(f"{label}: {', '.join(alert.zones)}", 500))
    if alert.resolved_at:
        lines = [f"Resolved: {alert.title}", "", *where, "", "This warning no longer holds."]
    else:
        lines = [f"{alert.title} ({alert.severity})", "", *where, "", alert.message, ""]
        lines.append(f"What to do: {alert.advice}")
    link = channels.link(f"/#/structures/{alert.structure}")
    return [*lines, "", link] if link else lines


def send(server: MailServer, mail: EmailMessage, tls: ssl.SSLContext) -> attempts.Ending:
    """Send a mail, and block until the server has taken or refused it."""
    try:
        with closing(_connect(server, tls)) as smtp:
            if server.scheme == "smtp+starttls":
                smtp.starttls(context=tls)
            if server.user:
                smtp.login(server.user, server.password)
            smtp.send_message(mail)
            # The mail is taken, so a fault now must not send it again.
            with suppress(OSError):
                smtp.quit()
    except smtplib.SMTPAuthenticationError as error:
        return attempts.failure("The mail server refused the user or password.", error.smtp_code)
    except smtplib.SMTPRecipientsRefused as error:
        return _refusal(*next(iter(error.recipients.values())))
    except smtplib.SMTPResponseException as error:
        return _refusal(error.smtp_code, error.smtp_error)
    except smtplib.SMTPNotSupportedError as error:
        return attempts.failure(str(error))
    except (OSError, UnicodeError) as error:
        return attempts.lost_connection(error)
    return attempts.Ending("succeeded")


def _connect(server: MailServer, tls: ssl.SSLContext) -> smtplib.SMTP:
    timeout = attempts.TIMEOUT_SECONDS
    if server.scheme == "smtps":
        return smtplib.SMTP_SSL(server.host, server.port, timeout=timeout, context=tls)
    return smtplib.SMTP(server.host, server.port, timeout=timeout)


def _refusal(code: int, words: bytes | str) -> attempts.Ending:
    text = words.decode(errors="replace") if isinstance(words, bytes) else words
    return attempts.failure(f"The mail server answered {code}: {' '.join(text.split())}", code)
