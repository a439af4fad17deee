FROM python:3.11-slim

COPY . /source
RUN pip install --no-cache-dir --constraint /source/requirements.txt /source \
    && rm -r /source \
    && useradd --create-home planusage \
    && install --directory --owner planusage /data

USER planusage
ENV PLANUSAGE_DATA_DIR=/data
EXPOSE 8000
ENTRYPOINT ["planusage"]
CMD ["web", "--bind", "0.0.0.0:8000"]
