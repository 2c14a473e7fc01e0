"""Brings the static site up to date after a file or a decision."""

import logging

from dashboards.site import publish_site, read_manifest
from pipeline.recording.session import Session
from pipeline.results.plant_view import PlantView


def redraw(session: Session) -> None:
    """Draw the site again after a file or a decision, if the job has drawn one.

    The decision stands even if its share is out of reach.
    """
    if not session.log.rehearsal and read_manifest(session.log.plant):
        try:
            warnings = publish_site(PlantView.of_today(session.results()), None, by_the_job=False)
        except OSError as error:
            warnings = [f"The pages could not be redrawn: {error.strerror}."]
        for warning in warnings:
            logging.getLogger("potwatch").warning(warning)
