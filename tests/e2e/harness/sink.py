import asyncio
import collections

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from . import free_port, wait_for
from .mail import Letter

Arrival = collections.namedtuple("Arrival", "sender recipients letter used_tls login greeting")


class Sink:
    """aiosmtpd, as the mail server of our registrants."""

    def __init__(self, host="127.0.0.1", port=None, login=None, on_mail=None, verdict=None, **options):
        self.port = port or free_port()
        self.arrivals, self.attempts, self.quits = [], 0, 0
        self.refusal = None
        self.is_stalling = False
        self.on_mail, self.verdict = on_mail, verdict
        if login:
            options.update(
                auth_required=True,
                authenticator=lambda _server, _session, _envelope, _mechanism, given: AuthResult(
                    success=(given.login, given.password) == login, handled=False, auth_data=given
                ),
            )
        self._controller = Controller(
            self, host, self.port, server_hostname="mail.example.com", ready_timeout=20, **options
        )

    async def handle_QUIT(self, *_):
        self.quits += 1
        return "221 Bye"

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        self.attempts += 1
        if self.refusal:
            return self.refusal
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        while self.is_stalling:
            await asyncio.sleep(0.02)
        arrival = Arrival(
            envelope.mail_from,
            envelope.rcpt_tos,
            Letter(envelope.original_content),
            server.transport.get_extra_info("ssl_object") is not None,
            session.auth_data,
            session.host_name,
        )
        if self.on_mail:
            await asyncio.get_running_loop().run_in_executor(None, self.on_mail, arrival)
        self.arrivals.append(arrival)
        return self.verdict(arrival.letter) if self.verdict else "250 Queued"

    def wait(self, count=1, seconds=30):
        wait_for(lambda: len(self.arrivals) >= count, seconds)
        return self.arrivals[count - 1]

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self.is_stalling = False
        self._controller.stop()
